const HELD = Symbol();

let cleanups: FinalizationRegistry<() => void> | undefined;

/** Calls back after a plain object is garbage collected. The callback must not refer to it. */
export function onCollected(target: object, callback: () => void): void {
  // React Native has none.
  if (!globalThis.FinalizationRegistry) return;
  cleanups ??= new FinalizationRegistry((cleanup) => cleanup());
  cleanups.register(target, callback);
}

/**
 * Makes a value live as long as its owner. It takes a property, not a WeakMap: Chromium collects the script's handle
 * on a browser object that has no property of its own, even while the object is in use.
 */
export function keepAlive(owner: object, value: unknown): void {
  Reflect.defineProperty(owner, HELD, { value: [value, Reflect.get(owner, HELD)], configurable: true });
}

/** A caller may keep the response, or only its body. */
export function holdWhileReadable(response: Response, value: unknown): void {
  keepAlive(response, value);
  if (response.body) keepAlive(response.body, value);
}
