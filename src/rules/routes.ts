// A route is a method and a path without its ids: `GET /users/7` and `GET /users/8` are one.

/** A number, a date, a UUID or hash, or a long key with digits in it. Anything else may be a route's own name. */
const ID = /^[\d.:,_-]+$|^(?=.*\d)[\da-f-]{8,}$|^(?=(.*\d){2})[\w-]{16,}$/i;
const MOST_SEGMENTS = 12;

/** So many values in one place are names or nonces, which say nothing about the limit. */
export const MANY = 6;

export const segmentsOf = (path: string): string[] => path.split('/').filter(Boolean).slice(0, MOST_SEGMENTS);

export const isId = (segment: string): boolean => ID.test(segment);

/** `write` gives the form in which the route holds each segment that is no id. */
export const routeOf = (method: string, path: string, write: (segment: string) => string = String): string =>
  [method, ...segmentsOf(path).map((segment) => (isId(segment) ? ':' : write(segment)))].join('/');

/** The method and the depth, which is all that routes with names in them have in common. */
export const shapeOf = ({ route }: { route: string }): string => route.replace(/\/[^/]*/g, '/');
