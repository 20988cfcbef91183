import type { Call } from '../call/call.js';
import { withoutFragment } from '../call/request.js';
import { startTimer, type Timer, unref } from '../common/timer.js';

/** A write that leaves this soon after its call races later ones no more than it would under fetch. */
const PROMPT_MS = 50;
/** A write that gets no answer keeps others back no longer than this. */
const PATIENCE_MS = 10_000;

/**
 * `waiting`: for another write, or for a decision. `late`: queued, or on its way later than fetch would have sent it.
 * `prompt`: on its way. `resting`: backing off, or given up on.
 */
type Stage = 'waiting' | 'late' | 'prompt' | 'resting';

/** The unsettled writes of all clients, by method class and URL. */
const writes = new Map<string, Set<Write>>();

/** Keeps our own waits and retries from changing the order in which writes reach one URL. */
export class Write {
  /** A later write may have landed, so a retry would undo it. */
  isSuperseded = false;
  readonly #call: Call;
  readonly #key: string;
  readonly #rivalKeys: string[];
  #stage: Stage = 'resting';
  #watchers: (() => void)[] = [];
  #timer: Timer | undefined;

  constructor(call: Call) {
    const { method, url, headers } = call.request;
    // The parts of an upload do not overwrite each other, and neither do POSTs.
    const resource = `${headers.get('content-range')} ${withoutFragment(url)}`;
    const isPost = method === 'POST';
    this.#call = call;
    this.#key = isPost ? `POST ${resource}` : resource;
    this.#rivalKeys = isPost ? [resource] : [resource, `POST ${resource}`];
    writes.set(this.#key, (writes.get(this.#key) ?? new Set<Write>()).add(this));
  }

  #rivals(): Write[] {
    return this.#rivalKeys.flatMap((key) => [...(writes.get(key) ?? [])]);
  }

  #mustWaitFor(rival: Write, isRetry: boolean): boolean {
    const { id, identity } = rival.#call;
    if (id > this.#call.id) return isRetry && (rival.#stage === 'late' || rival.#stage === 'prompt');
    const isBehind = rival.#stage !== 'resting' && (isRetry || rival.#stage !== 'prompt');
    return rival !== this && isBehind && identity() === this.#call.identity();
  }

  /** Undefined if an attempt may begin now. Otherwise ask again when the promise resolves. */
  nextChance(isRetry: boolean): Promise<void> | undefined {
    const rivals = this.isSuperseded ? [] : this.#rivals().reverse();
    const rival = rivals.find((each) => this.#mustWaitFor(each, isRetry));
    this.#stage = rival ? 'waiting' : 'late';
    return rival && new Promise((resolve) => rival.#watchers.push(resolve));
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
    for (const rival of mayHaveLanded ? this.#rivals() : []) rival.isSuperseded ||= rival.#call.id < this.#call.id;
    this.#moveTo('waiting');
  }

  rest(): void {
    this.#moveTo('resting');
  }

  onSettled(): void {
    const all = writes.get(this.#key);
    if (all?.delete(this) && !all.size) writes.delete(this.#key);
    this.#moveTo('resting');
  }

  #moveTo(stage: Stage): void {
    clearTimeout(this.#timer);
    this.#stage = stage;
    for (const wake of this.#watchers.splice(0)) wake();
  }
}
