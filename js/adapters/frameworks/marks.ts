// The routes that frameworks leave on a `node:http` request. These are found in a bundle too.

import type { HttpOperation } from "../../lifecycle/http.ts";
import { Switch } from "../switch.ts";
import { patches } from "./arrivals.ts";
import { readNextMark } from "./next-mark.ts";

const readers = { express: new Switch(), next: new Switch() };

export function readExpress(power: Switch): void {
  readers.express = power;
}

export function readNext(power: Switch): void {
  readers.next = power;
}

export function readRoute(request: object, operation: HttpOperation): void {
  try {
    if (readers.next.isOn && readNextMark(request, operation)) return;
    if (
      operation.dispatch === undefined &&
      readers.express.isOn &&
      (request as { route?: unknown }).route !== undefined
    )
      operation.route ??= patches()?.searchExpress(request, operation.status);
  } catch {
    // Another framework's `route`.
  }
}
