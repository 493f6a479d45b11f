// Horizontal bars as SVG. The colours read on a light or a dark page.

const [WIDTH, LABELS, ROW, FIGURE] = [720, 230, 24, 80];

const text = (x, y, content, more = "") => `<text x="${x}" y="${y}" ${more}>${content}</text>`;

/** `sections` is `[{ title, bars: [{ label, value, isOurs }] }]`. All bars share one scale. */
export function barChart(title, unit, sections) {
  const most = Math.max(...sections.flatMap(({ bars }) => bars.map(({ value }) => value)));
  const parts = [text(0, 18, title, 'font-weight="bold" font-size="16"')];
  let y = ROW;
  for (const section of sections) {
    y += 1.5 * ROW;
    parts.push(text(0, y - 6, section.title, 'font-weight="bold"'));
    for (const { label, value, isOurs } of section.bars) {
      const length = Math.max(1, Math.round((value / most) * (WIDTH - LABELS - FIGURE)));
      parts.push(
        text(LABELS - 10, y + 16, label, 'text-anchor="end"'),
        `<rect x="${LABELS}" y="${y + 3}" width="${length}" height="${ROW - 6}" fill="${isOurs ? "#1f9d8b" : "#8b949e"}"/>`,
        text(LABELS + length + 8, y + 16, `${value.toFixed(1)} ${unit}`),
      );
      y += ROW;
    }
  }
  const size = `width="${WIDTH}" height="${y + 8}" viewBox="0 0 ${WIDTH} ${y + 8}"`;
  const style = 'font-family="sans-serif" font-size="14" fill="#768390"';
  return `<svg xmlns="http://www.w3.org/2000/svg" ${size} ${style} role="img">\n<title>${title}</title>\n${parts.join("\n")}\n</svg>\n`;
}
