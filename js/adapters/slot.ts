// Ties an operation to a runtime's object through a private field. The application cannot list, print or copy it, and it
// is much cheaper than a WeakMap. A base constructor that returns its argument makes that object receive the field.

import type { Operation } from "../operation/operation.ts";

class Adopter {
  constructor(target: object) {
    // biome-ignore lint/correctness/noConstructorReturn: this is what puts the subclass's field on `target`
    return target;
  }
}

class Slot extends Adopter {
  #operation: Operation | null;

  constructor(target: object, operation: Operation | null) {
    super(target);
    this.#operation = operation;
  }

  static get(target: object): Operation | null | undefined {
    return #operation in target ? target.#operation : undefined;
  }

  static set(target: object, operation: Operation | null): void {
    if (#operation in target) target.#operation = operation;
    else new Slot(target, operation);
  }
}

/** The object's operation; `null` if it was seen and passed over, `undefined` if it was never seen. */
export const operationOf = Slot.get as <Kept extends Operation>(target: object) => Kept | null | undefined;

export const setOperation: (target: object, operation: Operation | null) => void = Slot.set;
