import { remember } from '../common/remember.js';
import { remove } from '../common/remove.js';
import { startTimer, type Timer, unref } from '../common/timer.js';
import type { BasicCall } from './call.js';
import { withoutFragment } from './request.js';

/** A write that leaves this soon after its call races later ones no more than it would under fetch. */
const PROMPT_MS = 50;
/** A write that gets no answer keeps others back no longer than this. */
const PATIENCE_MS = 10_000;

/**
 * `waiting`: for another write, or for a decision. `late`: queued, or on its way later than fetch would have sent it.
 * `prompt`: on its way. `resting`: backing off, or given up on.
 */
type Stage = 'waiting' | 'late' | 'prompt' | 'resting';

/** The unsettled writes to one URL, from all clients, in call order. POSTs overwrite no other POST, so they are in `all` only. */
type Line = [all: Write[], overwrites: Write[]];

const lines = new Map<string, Line>();

/** Keeps our own waits and retries from changing the order in which writes reach one URL. */
export class Write {
  /** A later write may have landed, so a retry would undo it. */
  isSuperseded = false;
  readonly #call: BasicCall;
  readonly #key: string;
  /** The lists that it is in, and the one with the writes that it could undo or be undone by. */
  readonly #lists: Write[][];
  readonly #rivals: Write[];
  #stage: Stage = 'resting';
  #watchers: (() => void)[] = [];
  #timer: Timer | undefined;

  constructor(call: BasicCall) {
    const { method, url, headers } = call.request;
    this.#call = call;
    // The parts of an upload do not overwrite each other.
    this.#key = `${headers.get('content-range')} ${withoutFragment(url)}`;
    const [all, overwrites] = remember<Line>(lines, this.#key, () => [[], []]);
    this.#lists = method === 'POST' ? [all] : [all, overwrites];
    this.#rivals = method === 'POST' ? overwrites : all;
    for (const list of this.#lists) list.push(this);
  }

  #mustWaitFor(rival: Write, isRetry: boolean): boolean {
    const stage = rival.#stage;
    if (rival.#call.id > this.#call.id) return isRetry && (stage === 'late' || stage === 'prompt');
    const isBehind = stage !== 'resting' && (isRetry || stage !== 'prompt');
    return rival !== this && isBehind && rival.#call.identity() === this.#call.identity();
  }

  /** Undefined if an attempt may begin now. Otherwise ask again when the promise resolves. */
  nextChance(isRetry: boolean): Promise<void> | undefined {
    this.#stage = 'waiting';
    // The nearest rival, so that each write in a long line wakes only the next.
    for (let index = this.#rivals.length; index-- && !this.isSuperseded; ) {
      const rival = this.#rivals[index]!;
      if (this.#mustWaitFor(rival, isRetry)) return new Promise((resolve) => rival.#watchers.push(resolve));
    }
    this.#stage = 'late';
  }

  onSent(isRetry: boolean, queuedMs: number): void {
    if (!isRetry && queuedMs <= PROMPT_MS) this.#moveTo('prompt');
    this.#timer = startTimer(() => {
      this.onAttemptEnded(true);
      this.rest();
    }, PATIENCE_MS);
    unref(this.#timer);
  }

  onAttemptEnded(mayHaveLanded: boolean): void {
    for (const rival of this.#rivals) {
      if (!mayHaveLanded || rival.#call.id >= this.#call.id) break;
      rival.isSuperseded = true;
    }
    this.#moveTo('waiting');
  }

  rest(): void {
    this.#moveTo('resting');
  }

  onSettled(): void {
    for (const list of this.#lists) remove(list, this);
    if (!this.#lists[0]!.length) lines.delete(this.#key);
    this.rest();
  }

  #moveTo(stage: Stage): void {
    clearTimeout(this.#timer);
    this.#stage = stage;
    for (const wake of this.#watchers.splice(0)) wake();
  }
}
