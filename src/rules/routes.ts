// A route is a method and a path without its ids: `GET /users/7` and `GET /users/8` are one.

/** So many values in one place are names or nonces, which say nothing about the limit. */
export const MANY = 6;

/** No more than twelve, as routes are stored. */
export const segmentsOf = (path: string): string[] => path.split('/').filter(Boolean).slice(0, 12);

/** A number, a date, a UUID or hash, or a long key with digits in it. Anything else may be a route's own name. */
export const isId = (segment: string): boolean =>
  /^[\d.:,_-]+$|^(?=.*\d)[\da-f-]{8,}$|^(?=(.*\d){2})[\w-]{16,}$/i.test(segment);

/** `write` gives the form in which the route holds each segment that is no id. */
export const routeOf = (method: string, path: string, write: (segment: string) => string = String): string =>
  [method, ...segmentsOf(path).map((segment) => (isId(segment) ? ':' : write(segment)))].join('/');

/** The method and the depth, which is all that routes with names in them have in common. */
export const shapeOf = ({ route }: { route: string }): string => route.replace(/\/[^/]*/g, '/');
