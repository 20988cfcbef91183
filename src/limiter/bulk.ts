import { anySignal, keepSignal } from '../common/any-signal.js';
import { oneOf, reader, readFunction, readOptions, wholeNumber } from '../common/options.js';
import { type Batch, type ItemControls, type Items, type Progress, runBulk } from './bulk-run.js';
import { type JobOptions, readSignal } from './options.js';
import type { JobContext } from './run-job.js';
import type { Jobs } from './types.js';

/** A limiter or a client. */
type Throttled = Pick<Jobs, 'schedule'> | typeof fetch;

/** What the mapper gets beside the item. */
export type ItemContext<Through> = {
  index: number;
  /** Aborts if the run stops while the item is unfinished, or its job times out. */
  signal: AbortSignal;
} & (Through extends (...args: infer Args) => Promise<Response>
  ? {
      /** The client, with that signal added to each call. */
      fetch: (...args: Args) => Promise<Response>;
    }
  : unknown);

type Mapper<Through, Item, Result> = (item: Item, context: ItemContext<Through>) => Result | PromiseLike<Result>;

type OnFailure = 'stop' | 'collect';

type ResultIn<Mode, Result> = Mode extends 'collect' ? PromiseSettledResult<Result> : Result;

/** Options for `mapThrough`. */
export interface MapOptions<Item, Mode extends OnFailure = OnFailure> {
  /** Stops the run. Default: none. */
  signal?: AbortSignal | undefined;
  /** `'collect'` goes on past failures, and gives results as `Promise.allSettled` does. Default: `'stop'`. */
  onFailure?: Mode;
  /** Hears of each item that has ended. Default: none. */
  onProgress?: (progress: Progress) => void;
  /** The most items taken from the source and not yet handed on. Default: 1,000, or 100 through a client. */
  readAhead?: number;
  /** The options of an item's job in a limiter. Default: none. */
  job?: (item: Item) => Omit<JobOptions, 'signal'>;
}

/** Options for `streamThrough`. */
export interface StreamOptions<Item, Mode extends OnFailure = OnFailure> extends MapOptions<Item, Mode> {
  /** Results in each batch but the last. Default: 1. */
  batchSize?: number;
}

const readers = {
  signal: readSignal,
  onFailure: oneOf('stop', 'collect'),
  onProgress: readFunction,
  readAhead: wholeNumber(1),
  job: readFunction,
  batchSize: wholeNumber(1),
};

const readThrottled = reader(
  'a limiter or a client',
  (value) => typeof value === 'function' || 'schedule' in Object(value),
);
const readItems = reader('an array, iterable or async iterable', (value) =>
  [Symbol.iterator, Symbol.asyncIterator].some((name) => name in Object(value)),
);

function withSignal(client: typeof fetch, signal: AbortSignal): typeof fetch {
  return async (input, init) => {
    const own = init?.signal ?? (input instanceof Request ? input.signal : signal);
    const either = own === signal ? signal : anySignal([own, signal]);
    return keepSignal(await client(input, { ...init, signal: either }), either);
  };
}

/** Maps items through a limiter or a client, and yields the results in order, in batches. Memory stays flat. */
export function streamThrough<Through extends Throttled, Item, Result, Mode extends OnFailure = 'stop'>(
  through: Through,
  items: Items<Item>,
  mapper: Mapper<Through, Item, Result>,
  options: StreamOptions<Item, Mode> = {},
): AsyncGenerator<Batch<ResultIn<Mode, Result>>, void> {
  readThrottled(through, 'through');
  readItems(items, 'items');
  readFunction(mapper, 'mapper');
  const { onFailure, readAhead, batchSize = 1, signal } = readOptions(readers, options, 'options');
  const target: Throttled = through;
  const isClient = typeof target === 'function';

  async function process(item: Item, { index, signal, onStarted, onFailed }: ItemControls): Promise<Result> {
    async function task(context: Partial<JobContext> & { fetch?: typeof fetch }): Promise<Result> {
      const deadline = context.signal !== signal && context.signal;
      if (deadline) deadline.addEventListener('abort', () => onFailed(deadline.reason));
      onStarted();
      try {
        return await mapper(item, { index, signal, ...context } as ItemContext<Through>);
      } catch (error) {
        onFailed(error);
        throw error;
      }
    }
    if (isClient) return task({ fetch: withSignal(target, signal) });
    return target.schedule(task, { ...options.job?.(item), signal });
  }
  return runBulk({
    items,
    process,
    signal,
    collects: onFailure === 'collect',
    // A client cannot say when a call leaves its queue, so this is all that keeps the queue short.
    readAhead: readAhead ?? (isClient ? 100 : 1000),
    batchSize,
    onProgress: options.onProgress,
  }) as AsyncGenerator<Batch<ResultIn<Mode, Result>>, void>;
}

/** Maps items through a limiter or a client, and resolves to all the results in order. */
export async function mapThrough<Through extends Throttled, Item, Result, Mode extends OnFailure = 'stop'>(
  through: Through,
  items: Items<Item>,
  mapper: Mapper<Through, Item, Result>,
  options?: MapOptions<Item, Mode>,
): Promise<ResultIn<Mode, Result>[]> {
  const all: ResultIn<Mode, Result>[] = [];
  for await (const { results } of streamThrough(through, items, mapper, options)) {
    for (const result of results) all.push(result);
  }
  return all;
}
