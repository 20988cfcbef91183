import { toMs } from './duration.js';
import { hideAllButHost } from './secrets.js';

/** Checks one option's value and returns it in the form that the code uses. */
export type Reader<T> = (value: unknown, name: string) => T;

export type Readers<Settings> = {
  [Name in keyof Settings]-?: Reader<Settings[Name]>;
};

export function rejectOption(name: string, expected: string, value: unknown): never {
  // An object may hold credentials, so only its kind is shown. So may a URL.
  const got =
    typeof value === 'string' ? `"${hideAllButHost(value)}"` : Object(value) === value ? typeof value : String(value);
  throw new TypeError(`limited-fetch: ${name} takes ${expected}; got ${got}`);
}

export function reader<T>(expected: string, accepts: (value: never) => boolean): Reader<T> {
  return (value, name) => (accepts(value as never) ? (value as T) : rejectOption(name, expected, value));
}

export function wholeNumber(least: number): Reader<number> {
  return reader(
    `a whole number from ${least}, or Infinity`,
    (value: number) => value >= least && Math.floor(value) === value,
  );
}

export function oneOf<const T extends string>(...choices: T[]): Reader<T> {
  return reader(`"${choices.join('" or "')}"`, (value) => choices.includes(value));
}

export const readDuration: Reader<number> = (value, name) => {
  const ms = typeof value === 'string' ? toMs(value) : value;
  if (typeof ms === 'number' && ms >= 0) return ms;
  return rejectOption(name, 'milliseconds or a string such as "10s", in ms, s, m, h, d or w', value);
};

/** Other libraries say "no timeout" with 0 and false, and no call could meet a timeout of 0. */
export const readTimeout: Reader<number> = (value, name) => (value !== false && readDuration(value, name)) || Infinity;

export const readFiniteDuration: Reader<number> = (value, name) =>
  value === Infinity ? rejectOption(name, 'a finite duration', value) : readDuration(value, name);

export const readString = reader<string>('a string', (value) => typeof value === 'string');

export const readBoolean = /* @__PURE__ */ reader<boolean>('true or false', (value) => typeof value === 'boolean');

export const readFunction = reader<never>('a function', (value) => typeof value === 'function');

export const readObject = reader<Record<string, unknown>>(
  'an object',
  (value) => !!value && typeof value === 'object' && !Array.isArray(value),
);

/** Reads the options that are set. `path` names the object in error messages. */
export function readOptions<Settings>(
  readers: Readers<Settings>,
  options: unknown,
  path: string,
  rejectUnknown = (key: string): never => rejectOption(path, Object.keys(readers).join(', '), key),
): Partial<Settings> {
  const settings: Partial<Settings> = {};
  for (const [key, value] of Object.entries(readObject(options, path))) {
    if (!Object.hasOwn(readers, key)) rejectUnknown(key);
    const name = key as keyof Settings;
    if (value !== undefined) settings[name] = readers[name](value, `${path}.${key}`);
  }
  return settings;
}

/** Refuses a change to the options that hold for life. */
export function keepFixed<Settings>(before: Settings, after: Settings, names: (keyof Settings & string)[]): Settings {
  for (const name of names) {
    if (after[name] !== before[name]) rejectOption(`options.${name}`, 'a value only at creation', after[name]);
  }
  return after;
}
