// Finds the rules that a request's path may match, in a time that does not grow with their number.
//
// It is a tree of segments, and only narrows the search: a rule's own pattern still decides.

import { pathOf } from "../../vocabulary/url.ts";

interface Branch {
  /** By segment, in lower case. A parameter or a wildcard is under the empty one. */
  next: Map<string, Branch>;
  /** The rules whose path ends here, and those whose last `*` takes whatever follows. */
  ending: number[];
  open: number[];
}

const newBranch = (): Branch => ({ next: new Map(), ending: [], open: [] });

export class RouteIndex {
  private readonly root = newBranch();

  /** Each is a route's key, such as `POST /orders/:id`. */
  constructor(routes: string[]) {
    for (const [place, route] of routes.entries()) {
      const segments = route.slice(route.indexOf("/")).split("/").filter(Boolean);
      const isOpen = segments.at(-1)?.startsWith("*") === true;
      let branch = this.root;
      for (const segment of isOpen ? segments.slice(0, -1) : segments) {
        const key = /^[:*{]/.test(segment) ? "" : segment.replace(/[^\0-\x7f]+/g, encodeURIComponent).toLowerCase();
        if (!branch.next.has(key)) branch.next.set(key, newBranch());
        branch = branch.next.get(key) as Branch;
      }
      (isOpen ? branch.open : branch.ending).push(place);
    }
  }

  /** Their places in the list, in order. */
  candidates(target: string): number[] {
    const found: number[] = [];
    gather(this.root, pathOf(target).toLowerCase(), 0, found);
    return found.length > 1 ? found.sort((a, b) => a - b) : found;
  }
}

function gather(branch: Branch | undefined, path: string, from: number, found: number[]): void {
  if (branch === undefined) return;
  for (const place of branch.open) found.push(place);
  let start = from;
  while (path[start] === "/") start++;
  if (start >= path.length) {
    for (const place of branch.ending) found.push(place);
    return;
  }
  const slash = path.indexOf("/", start);
  const end = slash < 0 ? path.length : slash;
  gather(branch.next.get(path.slice(start, end)), path, end, found);
  gather(branch.next.get(""), path, end, found);
}
