// Ties an operation to a runtime's object through a private field. The application cannot list, print or copy it, and it
// is much cheaper than a WeakMap. A base constructor that returns its argument makes that object receive the field.
//
// An engine remembers only a few shapes of object at each place in the code, and is several times slower beyond them. So a
// server's response, which is looked at most, has a class of its own. That saves 100 ns a request on Node.

class Adopter {
  constructor(target: object) {
    // biome-ignore lint/correctness/noConstructorReturn: this is what puts the subclass's field on `target`
    return target;
  }
}

class Slot extends Adopter {
  #operation: object | null = null;

  static get(target: object): object | null | undefined {
    return #operation in target ? target.#operation : undefined;
  }

  static set(target: object, operation: object | null): void {
    if (#operation in target) target.#operation = operation;
    else Slot.add(target, operation);
  }

  static add(target: object, operation: object | null): void {
    try {
      new Slot(target).#operation = operation;
    } catch {
      if (#operation in target) target.#operation = operation;
    }
  }
}

/** The object's operation; `null` if it was seen and passed over, `undefined` if it was never seen. */
export const operationOf = Slot.get as <Kept extends object>(target: object) => Kept | null | undefined;

export const setOperation: (target: object, operation: object | null) => void = Slot.set;

/** `setOperation` for an object that hardly ever has one already. V8 is slow to find that a private field is absent. */
export const addOperation: (target: object, operation: object) => void = Slot.add;

/** For the response of a `node:http` or `node:http2` server. */
export class ResponseSlot extends Adopter {
  #operation: object | undefined;

  /** An empty slot on the response, or nothing if it already had one. */
  static claim(response: object): ResponseSlot | undefined {
    try {
      return new ResponseSlot(response);
    } catch {
      return undefined;
    }
  }

  static fill(slot: ResponseSlot, operation: object): void {
    slot.#operation = operation;
  }

  static get<Kept extends object>(response: object): Kept | undefined {
    return #operation in response ? (response.#operation as Kept) : undefined;
  }
}
