const MOST_PREFIXES = 100;

export function startsWithAny(prefixes: string[], key: string): boolean {
  return prefixes.some((prefix) => key.startsWith(prefix));
}

/** When there are too many prefixes they widen, to whole origins and then to everything. */
export function addPrefix(prefixes: string[], added: string): string[] {
  if (startsWithAny(prefixes, added)) return prefixes;
  const all = [...prefixes.filter((prefix) => !prefix.startsWith(added)), added];
  if (all.length <= MOST_PREFIXES) return all;
  const origins = [...new Set(all.map((prefix) => prefix.split('/', 3).join('/')))];
  return origins.length <= MOST_PREFIXES / 2 ? origins : [''];
}
