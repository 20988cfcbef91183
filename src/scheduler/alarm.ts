import { startTimer, type Timer, unref } from '../common/timer.js';

/** A scheduler's one timer. */
interface Alarm {
  /** Replaces the last setting. Infinity turns it off. */
  set(delayMs: number, keepsProcessAlive: boolean): void;
  /** Time that has surely passed since this was last asked, whatever the clocks say. */
  takeSleptMs(): number;
}

export function createAlarm(ring: () => void): Alarm {
  let timer: Timer | undefined;
  let sleptMs = 0;
  return {
    set(delayMs, keepsProcessAlive) {
      if (timer) clearTimeout(timer);
      timer = undefined;
      if (delayMs === Infinity) return;
      timer = startTimer(() => {
        sleptMs = delayMs;
        ring();
      }, delayMs);
      if (!keepsProcessAlive) unref(timer);
    },
    takeSleptMs() {
      const taken = sleptMs;
      sleptMs = 0;
      return taken;
    },
  };
}
