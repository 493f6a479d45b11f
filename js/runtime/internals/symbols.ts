// Fields that a runtime or a library keeps under symbols of its own. One that is gone reads as undefined, and every reader
// checks the type of what it gets.

export function findSymbol(owner: object, description: string): symbol | undefined {
  return Object.getOwnPropertySymbols(owner).find((each) => each.description === description);
}

export function hidden(owner: object, description: string): unknown {
  const symbol = findSymbol(owner, description);
  return symbol && Reflect.get(owner, symbol);
}

export function hiddenText(owner: object, description: string): string | undefined {
  const value = hidden(owner, description);
  return typeof value === "string" ? value : undefined;
}
