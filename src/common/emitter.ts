import { remember } from './remember.js';

export interface Emitter<Events> {
  /** Listens for an event, and returns the function that stops listening. */
  on<Name extends keyof Events>(name: Name, listener: (event: Events[Name]) => void): () => void;
  emit<Name extends keyof Events>(
    name: Name,
    ...event: undefined extends Events[Name] ? [event?: Events[Name]] : [event: Events[Name]]
  ): void;
  isHeard(name: keyof Events): boolean;
}

export function createEmitter<Events>(): Emitter<Events> {
  const listenersByName = new Map<keyof Events, Set<(event: never) => void>>();
  return {
    on(name, listener) {
      const listeners = remember(listenersByName, name, () => new Set()).add(listener);
      return () => {
        if (listeners.delete(listener) && !listeners.size) listenersByName.delete(name);
      };
    },
    isHeard: (name) => listenersByName.has(name),
    emit(name: keyof Events, event?: unknown) {
      const listeners = listenersByName.get(name);
      if (!listeners) return;
      for (const listener of [...listeners]) {
        try {
          listener(event as never);
        } catch (error) {
          // Reported, but never at the cost of the call that raised the event.
          console.error(error);
        }
      }
    },
  };
}

/** One function that stops all these watches. */
export const stopAll =
  (...stops: ((() => void) | undefined)[]) =>
  (): void => {
    for (const stop of stops) stop?.();
  };
