// Checks of what comes out of storage, where anything may be damaged. A shape is given as an example of a whole value.

type Check = (value: unknown) => boolean;

/**
 * A number stands for any finite number, and a list for any list of things like its first. An object may have more
 * fields than its example, which another release wrote. A function is a check of its own.
 */
export function isLike(example: unknown, value: unknown): boolean {
  if (typeof example === 'function') return example(value);
  if (typeof example === 'number') return Number.isFinite(value);
  if (Array.isArray(example)) return Array.isArray(value) && [...value].every((each) => isLike(example[0], each));
  if (typeof example !== typeof value || value === null) return false;
  if (typeof example !== 'object') return true;
  return Object.entries(example!).every(([name, each]) => isLike(each, (value as Record<string, unknown>)[name]));
}

export const optional =
  (example: unknown): Check =>
  (value) =>
    value === undefined || isLike(example, value);

export const pairOf =
  (example: unknown): Check =>
  (value) =>
    isLike([example], value) && (value as unknown[]).length === 2;

/** An object with any keys. */
export const mapOf =
  (example: unknown): Check =>
  (value) =>
    isLike({}, value) && !Array.isArray(value) && isLike([example], Object.values(value as object));
