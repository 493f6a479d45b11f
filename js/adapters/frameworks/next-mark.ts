// The page that Next.js has matched, which it keeps on the request.

import type { HttpOperation } from "../../lifecycle/http.ts";

interface Marked {
  [META]?: { match?: { definition?: { pathname?: unknown } } };
}

const META: unique symbol = Symbol.for("NextInternalRequestMeta");
const ERROR_PAGE = /^\/(_not-found|_error|_global-error|404|500)$/;

/** Returns whether the request has the mark. After a throw, the page for errors does not replace the one that threw. */
export function readNextMark(request: unknown, operation: HttpOperation): boolean {
  const page = (request as Marked | undefined)?.[META]?.match?.definition?.pathname;
  if (typeof page !== "string") return false;
  if (!ERROR_PAGE.test(page)) operation.route = page;
  else if (operation.caught === undefined) operation.route = undefined;
  return true;
}
