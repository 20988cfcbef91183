// Checks of what comes out of storage, where anything may be damaged.

export type Shape = (value: unknown) => boolean;

const isObject = (value: unknown): value is Record<string, unknown> => !!value && typeof value === 'object';

export const number: Shape = Number.isFinite;

export const text: Shape = (value) => typeof value === 'string';

export const optional =
  (shape: Shape): Shape =>
  (value) =>
    value === undefined || shape(value);

export const listOf =
  (shape: Shape): Shape =>
  (value) =>
    Array.isArray(value) && [...value].every(shape);

export const pairOf =
  (shape: Shape): Shape =>
  (value) =>
    Array.isArray(value) && shape(value[0]) && shape(value[1]);

/** An object with any keys. */
export const mapOf =
  (shape: Shape): Shape =>
  (value) =>
    isObject(value) && !Array.isArray(value) && Object.values(value).every(shape);

/** An object with these fields. It may have others, which another release wrote. */
export function fields(shapes: Record<string, Shape>): Shape {
  const entries = Object.entries(shapes);
  return (value) => isObject(value) && entries.every(([name, shape]) => shape(value[name]));
}
