import { startTimer, type Timer, unref } from '../common/timer.js';

/** A scheduler's one timer. */
export class Alarm {
  #timer: Timer | undefined;
  #sleptMs = 0;
  readonly #ring: () => void;

  constructor(ring: () => void) {
    this.#ring = ring;
  }

  /** Replaces the last setting. Infinity turns it off. */
  set(delayMs: number, keepsProcessAlive: boolean): void {
    if (this.#timer) clearTimeout(this.#timer);
    this.#timer = undefined;
    if (delayMs === Infinity) return;
    this.#timer = startTimer(() => {
      this.#sleptMs = delayMs;
      this.#ring();
    }, delayMs);
    if (!keepsProcessAlive) unref(this.#timer);
  }

  /** Time that has surely passed since this was last asked, whatever the clocks say. */
  takeSleptMs(): number {
    const sleptMs = this.#sleptMs;
    this.#sleptMs = 0;
    return sleptMs;
  }
}
