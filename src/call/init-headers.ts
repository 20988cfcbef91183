/** The names as the caller spelt them. A `Headers` object does not show that. */
export function headerNamesOf(headers: unknown): string[] {
  if (Array.isArray(headers) || headers instanceof Map) return [...headers].map(([name]) => `${name}`);
  return Symbol.iterator in Object(headers) ? [] : Object.keys(headers as object);
}

/**
 * The headers for the init of a `fetch` that may be a wrapper. It may edit the request's own headers, copy
 * `init.headers` or spread them, and with this all three keep them. Copies keep the caller's spelling of the names.
 */
export function asInitHeaders(headers: Headers, names: string[]): Headers {
  const spell = (name: string): string => names.find((each) => each.toLowerCase() === name) ?? name;
  const entries = () => [...headers].map(([name, value]): [string, string] => [spell(name), value]).values();
  for (const [name, value] of entries()) if (!(name in headers)) Object.assign(headers, { [name]: value });
  if (!names.some((name) => /[A-Z]/.test(name))) return headers;
  return new Proxy(headers, {
    get(_, key) {
      const member = key === Symbol.iterator ? entries : Reflect.get(headers, key);
      return typeof member === 'function' && key !== 'constructor' ? member.bind(headers) : member;
    },
  });
}
