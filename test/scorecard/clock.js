// Importing this file replaces the process's timers for good, so only player.js and what it plays with may do so.

const EPOCH = Date.UTC(2026, 0, 15, 12);
/** A promise that is still open after this long, or when no timer is left, never settles. */
const HORIZON_MS = 6 * 3_600_000;
export const clock = { now: 0, epoch: EPOCH, serial: 0, heap: [] };
const isBefore = (a, b) => a.at < b.at || (a.at === b.at && a.serial < b.serial);

function pushTimer(run, ms = 0, ...args) {
  const { heap } = clock;
  const timer = {
    at: clock.now + Math.max(1, Math.ceil(ms) || 0),
    serial: ++clock.serial,
    run,
    args,
    unref() {},
    ref() {},
  };
  let index = heap.length;
  for (let parent = (index - 1) >> 1; index && isBefore(timer, heap[parent]); parent = (index - 1) >> 1) {
    heap[index] = heap[parent];
    index = parent;
  }
  heap[index] = timer;
  return timer;
}

function popTimer() {
  const { heap } = clock;
  const [first, last] = [heap[0], heap.pop()];
  let index = 0;
  for (let child = 1; child < heap.length; index = child, child = 2 * index + 1) {
    if (child + 1 < heap.length && isBefore(heap[child + 1], heap[child])) child++;
    if (!isBefore(heap[child], last)) break;
    heap[index] = heap[child];
  }
  if (heap.length) heap[index] = last;
  return first;
}

globalThis.setTimeout = pushTimer;
globalThis.clearTimeout = (timer) => {
  if (timer) timer.run = undefined;
};
Date.now = () => clock.epoch + clock.now;
performance.now = () => clock.now;
Error.stackTraceLimit = 0; // Nobody reads them, and they are a large share of the run time.

/** Drops every timer and starts again, this far into an hour. */
export const resetClock = (phaseMs) => Object.assign(clock, { now: 0, epoch: EPOCH + phaseMs, heap: [] });

export const sleep = (ms) => new Promise((done) => pushTimer(done, ms));

export async function runClock(isDone) {
  for (;;) {
    await new Promise(setImmediate); // Lets every promise that can settle do so.
    let timer;
    do timer = popTimer();
    while (timer && !timer.run);
    if (isDone() || !timer || timer.at > HORIZON_MS) return;
    clock.now = timer.at;
    timer.run(...timer.args);
  }
}
