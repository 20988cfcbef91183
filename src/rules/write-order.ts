import { attempt } from '../common/attempt.js';
import { inBrowser } from '../common/page.js';
import { remember } from '../common/remember.js';
import { remove } from '../common/remove.js';
import { sha256 } from '../common/sha256.js';
import type { Timer } from '../common/timer.js';
import type { BasicCall } from './call.js';
import { PROMPT_MS, UNANSWERED_MS } from './flights.js';
import { withoutFragment } from './request.js';
import { mayFollowSignIn } from './scope.js';

/**
 * `waiting`: for another write, or for a decision. `late`: queued, or on its way later than fetch would have sent it.
 * `prompt`: on its way. `resting`: backing off, or given up on.
 */
type Stage = 'waiting' | 'late' | 'prompt' | 'resting';

/** The unsettled writes to one URL, from all clients, in call order. POSTs overwrite no other POST, so they are in `all` only. */
type Line = [all: Write[], overwrites: Write[]];

const lines = new Map<string, Line>();
/** Those of all lines, in call order. */
const unsettled = new Set<Write>();
/** Tells other tabs of each write. It can cost a page its place in the back/forward cache, so it closes with the last. */
let channel: BroadcastChannel | undefined;

/** Keeps our own waits and retries from changing the order in which writes reach one URL. */
export class Write {
  /** A later write may have landed, so a retry would undo it or go as another user. */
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
    this.#key = sha256(headers.get('content-range') + withoutFragment(url));
    const [all, overwrites] = remember<Line>(lines, this.#key, () => [[], []]);
    this.#lists = method === 'POST' ? [all] : [all, overwrites];
    this.#rivals = method === 'POST' ? overwrites : all;
    for (const list of this.#lists) list.push(this);
    if (inBrowser && !unsettled.size) {
      channel = attempt(() => new BroadcastChannel('limited-fetch'));
      if (channel)
        channel.onmessage = ({ data }) => {
          // Two POSTs add to each other, so only the other methods can be undone.
          for (const write of lines.get(data)?.[1] ?? []) write.isSuperseded = true;
        };
    }
    unsettled.add(this);
    channel?.postMessage(this.#key);
  }

  /** Undefined if an attempt may begin now. Otherwise ask again when the promise resolves. */
  nextChance(isRetry: boolean): Promise<void> | undefined {
    this.#stage = 'waiting';
    // The nearest rival, so that each write in a long line wakes only the next.
    for (let index = this.#rivals.length; index-- && !(isRetry && this.isSuperseded); ) {
      const rival = this.#rivals[index]!;
      const stage = rival.#stage;
      const isBehind = rival !== this && stage !== 'resting' && (isRetry || stage !== 'prompt');
      const mustWait =
        rival.#call.id > this.#call.id
          ? isRetry && (stage === 'late' || stage === 'prompt')
          : isBehind && rival.#call.identity() === this.#call.identity();
      if (mustWait) return new Promise((resolve) => rival.#watchers.push(resolve));
    }
    this.#stage = 'late';
  }

  onSent(isRetry: boolean, queuedMs: number): void {
    if (!isRetry && queuedMs <= PROMPT_MS) this.#moveTo('prompt');
    this.#timer = setTimeout(() => {
      this.onAttemptEnded(true);
      this.rest();
    }, UNANSWERED_MS);
  }

  onAttemptEnded(mayHaveLanded: boolean, hasSucceeded?: boolean): void {
    for (const earlier of unsettled) {
      if (!mayHaveLanded || earlier === this) break;
      const isRival = earlier.#lists.includes(this.#rivals);
      earlier.isSuperseded ||= isRival || (!!hasSucceeded && mayFollowSignIn(earlier.#call, this.#call));
    }
    this.#moveTo('waiting');
  }

  rest(): void {
    this.#moveTo('resting');
  }

  onSettled(): void {
    for (const list of this.#lists) remove(list, this);
    if (!this.#lists[0]!.length) lines.delete(this.#key);
    unsettled.delete(this);
    if (!unsettled.size) channel?.close();
    this.rest();
  }

  #moveTo(stage: Stage): void {
    clearTimeout(this.#timer);
    this.#stage = stage;
    for (const wake of this.#watchers.splice(0)) wake();
  }
}
