// Choices that a seed decides, for property tests.

export function generator(seed) {
  let state = seed;
  const below = (count) => {
    state = (Math.imul(state, 1664525) + 1013904223) >>> 0;
    return Math.floor((state / 2 ** 32) * count);
  };
  const pick = (items) => items[below(items.length)];
  const text = (pieces, most) => Array.from({ length: below(most + 1) }, () => pick(pieces)).join("");
  const damage = (valid, pieces) => {
    const at = below(valid.length + 1);
    return valid.slice(0, at) + text(pieces, 2) + valid.slice(at + below(3));
  };
  return { pick, text, damage };
}
