// Gives a constructed response what only fetched ones have.

export type Provenance = Pick<Response, 'type' | 'url' | 'redirected'>;

export function define(target: object, name: string, value: unknown): void {
  Object.defineProperty(target, name, { value, configurable: true });
}

/** Applies a change to a response and to every clone that comes of it. */
export function withClones(response: Response, change: (each: Response) => void): Response {
  const { clone } = response;
  change(response);
  define(response, 'clone', () => withClones(clone.call(response), change));
  return response;
}

export function markFetched(response: Response, provenance: Provenance): void {
  const refuseChange = (): never => {
    throw new TypeError('Headers are immutable');
  };
  for (const name of ['type', 'url', 'redirected'] as const) define(response, name, provenance[name]);
  for (const name of ['append', 'delete', 'set']) define(response.headers, name, refuseChange);
}

/** Passes the result of `text()` and its kin through a function. */
export function wrapReads(response: Response, wrap: (reading: Promise<unknown>) => Promise<unknown>): void {
  for (const name of ['arrayBuffer', 'blob', 'bytes', 'formData', 'json', 'text'] as const) {
    const read: (() => Promise<unknown>) | undefined = response[name]?.bind(response);
    if (read) define(response, name, () => wrap(read()));
  }
}
