export type Timer = ReturnType<typeof setTimeout>;

export function startTimer(callback: () => void, delayMs: number): Timer {
  // `setTimeout` fires at once when given more.
  const longestMs = 2 ** 31 - 1;
  return setTimeout(callback, Math.min(Math.ceil(delayMs), longestMs));
}

/** Lets a Node process end while this timer or channel is open. */
export function unref(handle: unknown): void {
  (handle as { unref?: () => void }).unref?.();
}
