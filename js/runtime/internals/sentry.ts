// Sentry keeps its state in one global, which any version of it makes as it loads.

import { application } from "../realm.ts";

export function hasSentry(): boolean {
  return "__SENTRY__" in application.global;
}
