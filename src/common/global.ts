/** A value that every copy of the library shares. Later versions must keep its shape. */
export function sharedByCopies<T>(name: string, initial: T): T {
  const scope = globalThis as Record<symbol, unknown>;
  const key = Symbol.for(`limited-fetch.${name}`);
  scope[key] ??= initial;
  return scope[key] as T;
}
