// How a server's adapter learns a route from what a framework has left on the request.

type RouteReader = (request: object) => string | undefined;

/** A framework's adapter adds its reader, which must not throw. */
export const routeReaders: RouteReader[] = [];

export function readRoute(request: object | undefined): string | undefined {
  for (let i = 0; request !== undefined && i < routeReaders.length; i++) {
    const route = (routeReaders[i] as RouteReader)(request);
    if (route !== undefined) return route;
  }
  return undefined;
}
