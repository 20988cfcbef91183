import { onAbort, reasonOf, throwIfAborted } from '../common/abort.js';
import { QueueClearedError } from '../common/errors.js';
import { LimiterClosedError } from './errors.js';

export type Items<Item> = Iterable<Item> | AsyncIterable<Item>;

/** How far a run has come. */
export interface Progress {
  /** Items that have ended, the failed ones included. */
  done: number;
  failed: number;
  /** Undefined while a source with no length or size is still being read. */
  total: number | undefined;
}

/** What the run gives an item. */
export interface ItemControls {
  index: number;
  /** Its own, so that nothing gathers on one signal over a long run. */
  signal: AbortSignal;
  /** The next item is not taken from the source until this is called, or this one ends. */
  onStarted(): void;
  /** Lets the run stop before the item's slot is freed, or one more would start. */
  onFailed(error: unknown): void;
}

interface BulkPlan<Item> {
  items: Items<Item>;
  process(item: Item, controls: ItemControls): Promise<unknown>;
  signal?: AbortSignal | undefined;
  collects: boolean;
  readAhead: number;
  batchSize: number;
  onProgress?: ((progress: Progress) => void) | undefined;
}

/** The results of the items from `start` up to, but not including, `end`. */
export interface Batch<Result> {
  /** The results are those of the items from `start` up to, but not including, `end`. */
  start: number;
  end: number;
  results: Result[];
}

/** Lets one task sleep until another has news. */
function createBell(): { wait(): Promise<void>; ring(): void } {
  const bell = {
    ring(): void {},
    wait: () =>
      new Promise<void>((resolve) => {
        bell.ring = resolve;
      }),
  };
  return bell;
}

/** Yields results in order, and reads the source only as fast as items start and results are taken. */
export async function* runBulk<Item>(plan: BulkPlan<Item>): AsyncGenerator<Batch<unknown>, void> {
  const { items, signal, collects, readAhead, batchSize, onProgress } = plan;
  const { length, size } = items as { length?: number; size?: number };
  const progress: Progress = { done: 0, failed: 0, total: length ?? size };
  const results = new Map<number, unknown>();
  const unfinished = new Set<AbortController>();
  const feeder = createBell();
  const reader = createBell();
  let taken = 0;
  let started = 0;
  let delivered = 0;
  let sourceEnd: { failed: boolean; error?: unknown } | undefined;
  let stopped: { error: unknown } | undefined;

  function stop(error: unknown): void {
    stopped ??= { error };
    for (const controller of unfinished) controller.abort(stopped.error);
    feeder.ring();
    reader.ring();
  }

  async function settle(item: Item, index: number): Promise<void> {
    const onStarted = (): void => {
      started = Math.max(started, index + 1);
      feeder.ring();
    };
    const onFailed = (error: unknown): void =>
      collects && !(error instanceof QueueClearedError || error instanceof LimiterClosedError)
        ? onStarted()
        : stop(error);
    const controller = new AbortController();
    unfinished.add(controller);
    let result: unknown;
    try {
      const value = await plan.process(item, { index, signal: controller.signal, onStarted, onFailed });
      result = collects ? { status: 'fulfilled', value } : value;
    } catch (reason) {
      onFailed(reason);
      result = { status: 'rejected', reason };
      progress.failed++;
    }
    unfinished.delete(controller);
    if (stopped) return;
    results.set(index, result);
    progress.done++;
    try {
      onProgress?.({ ...progress });
    } catch (error) {
      stop(error);
    }
    reader.ring();
  }

  async function feed(): Promise<void> {
    try {
      for await (const item of items) {
        if (!stopped) settle(item, taken++);
        while (!stopped && (started < taken || taken - delivered >= readAhead)) await feeder.wait();
        if (stopped) break;
      }
      progress.total = taken;
      sourceEnd = { failed: false };
    } catch (error) {
      sourceEnd = { failed: true, error };
    }
    reader.ring();
  }

  const isComplete = (): boolean => !!sourceEnd && delivered === taken;
  throwIfAborted(signal);
  const stopWatching = onAbort(signal, () => {
    results.clear();
    stop(reasonOf(signal!));
  });
  feed();
  try {
    let batch: unknown[] = [];
    for (let isOver = false; !isOver; ) {
      if (results.has(delivered)) {
        batch.push(results.get(delivered));
        results.delete(delivered++);
        feeder.ring();
      } else if (stopped || isComplete()) isOver = true;
      else await reader.wait();
      // What was done before a failure is still handed on.
      if (batch.length >= (isOver ? 1 : batchSize)) {
        yield { start: delivered - batch.length, end: delivered, results: batch };
        batch = [];
      }
    }
    if (stopped) throw stopped.error;
    if (sourceEnd?.failed) throw sourceEnd.error;
  } finally {
    stopWatching();
    if (!isComplete()) stop(undefined);
  }
}
