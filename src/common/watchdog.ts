export type Watchdog = (work: Promise<unknown>, onHang: () => void) => void;

/** Tells when operations that wait in one line hang: none of them has ended for 1.5 s. */
export function createWatchdog(): Watchdog {
  let ended = 0;
  return (work, onHang) => {
    // Timers are counted, and not time, so that a long task on this thread costs one step.
    const stepMs = 250;
    let seen = ended;
    let steps = 0;
    const timer = setInterval(() => {
      steps = seen === ended ? steps + 1 : 0;
      seen = ended;
      if (steps * stepMs < 1500) return;
      clearInterval(timer);
      onHang();
    }, stepMs);
    const onEnd = (): void => {
      ended++;
      clearInterval(timer);
    };
    work.then(onEnd, onEnd);
  };
}
