/** The value under one of the runtime's own symbols. */
export function hidden(owner: object, description: string): unknown {
  const symbol = Object.getOwnPropertySymbols(owner).find((each) => each.description === description);
  return symbol && Reflect.get(owner, symbol);
}
