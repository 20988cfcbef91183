/** A line for a value and for each of its members, to this depth, such as "cache.clear: function". */
export function shapeOf(value, depth = 4, path = '') {
  if (value === undefined) return [];
  const isOpaque = !depth || Object(value) !== value || value instanceof AbortSignal;
  const members = isOpaque ? [] : Object.entries(value);
  return [
    `${path}: ${typeof value}`,
    ...members.flatMap(([key, member]) => shapeOf(member, depth - 1, `${path}.${key}`)),
  ];
}

/** The lines of the released shape that the current one lacks. */
export const lostFrom = (released, current) => released.filter((line) => !current.includes(line));
