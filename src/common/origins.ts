// The `origins` option.
import { type Reader, readObject, rejectOption } from './options.js';

type ByOrigin<Own> = Record<string, Own>;

export const originsReader =
  <Own>(readEach: Reader<Own>): Reader<ByOrigin<Own>> =>
  (value, name) => {
    const entries = Object.entries(readObject(value, name)).map(([key, options]) => {
      if (!/^https?:\/\/[^/?#@*\s]+\/?$/i.test(key)) rejectOption(name, 'keys such as "https://api.example.com"', key);
      return [new URL(key).origin, readEach(options, `${name}["${key}"]`)];
    });
    return Object.fromEntries(entries);
  };

/** Lays changes over settings, origin by origin. */
export function mergeSettings<Settings extends { origins: ByOrigin<object> }>(
  settings: Settings,
  changes: Partial<Settings>,
): Settings {
  const origins = { ...settings.origins };
  for (const [origin, each] of Object.entries(changes.origins ?? {})) origins[origin] = { ...origins[origin], ...each };
  return { ...settings, ...changes, origins };
}

/** A client's settings between two calls of `configure`. The links lead forward, so old ones go with their calls. */
export interface Configuration<Settings> {
  settings: Settings;
  next?: Configuration<Settings>;
}

/** The settings that hold for one origin, under those of one call. */
export function settingsFor<Settings extends { origins: ByOrigin<object> }>(
  settings: Settings,
  origin: string,
  overrides?: Partial<NoInfer<Settings>>,
): Settings {
  const own = settings.origins[origin];
  return own || overrides ? { ...settings, ...own, ...overrides } : settings;
}
