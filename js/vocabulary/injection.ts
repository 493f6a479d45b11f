// Headers to add to a message, as one flat list.

/** Headers to add to a message: lower-case name, value, name, value. No name repeats, and every value is legal. */
export type Injection = string[];

/** Sets a header in an injection, which is made on first use. */
export function withHeader(injection: Injection | undefined, name: string, value: string): Injection {
  if (injection === undefined) return [name, value];
  for (let i = 0; i < injection.length; i += 2) {
    if (injection[i] === name) {
      injection[i + 1] = value;
      return injection;
    }
  }
  injection.push(name, value);
  return injection;
}

/** Writes an injection into anything with a `set` method, such as `Headers`. */
export function setAll(target: { set(name: string, value: string): unknown }, injection: Injection): void {
  for (let i = 0; i < injection.length; i += 2) target.set(injection[i] as string, injection[i + 1] as string);
}

/** Whether an injection has a header, named in any letter case. */
export function injects(injection: Injection, name: unknown): boolean {
  if (typeof name !== "string") return false;
  for (let i = 0; i < injection.length; i += 2) {
    const injected = injection[i] as string;
    if (injected.length === name.length && injected === name.toLowerCase()) return true;
  }
  return false;
}

export function toRecord(injection: Injection): Record<string, string> {
  const record: Record<string, string> = {};
  for (let i = 0; i < injection.length; i += 2) {
    const [name, value] = [injection[i] as string, injection[i + 1] as string];
    if (name === "__proto__") Object.defineProperty(record, name, { value, enumerable: true });
    else record[name] = value;
  }
  return record;
}

export function injectedValue(injection: Injection, name: string): string | undefined {
  for (let i = 0; i < injection.length; i += 2) if (injection[i] === name) return injection[i + 1];
  return undefined;
}
