import type { Call } from '../call/call.js';
import { onVisitorGone } from '../call/visitor.js';
import { onAbort, reasonOf, throwIfAborted } from '../common/abort.js';
import { stopAll } from '../common/emitter.js';
import { QueueClearedError, scopeLeftError } from '../common/errors.js';
import { startTimer } from '../common/timer.js';
import { nextCallId } from '../rules/call.js';
import { isWriteOfFormerUser } from '../rules/scope.js';
import { onLastChance } from './keepalive.js';

/** Stands for every origin. */
export const ALL = '';

/** Lets `clearQueue` and a test's reset reach the calls that are in no queue. */
export class Interruptions {
  /** The first call id that the last `clearQueue` left alone. */
  readonly #clearedBefore = new Map<string, number>();
  /** How to end each wait outside the queues, with its call. */
  readonly #outside = new Map<(error: unknown) => void, Call>();
  /** How to give up on each request or hook under way. */
  readonly #underWay = new Set<(error: unknown) => void>();
  #abandonedBefore = 0;

  clear(origin: string, error: unknown): void {
    this.#clearedBefore.set(origin, nextCallId());
    this.interrupt((call) => origin === ALL || origin === call.origin, error);
  }

  /** Ends these calls' waits outside the queues. */
  interrupt(matches: (call: Call) => boolean, error: unknown): void {
    for (const [interrupt, call] of this.#outside) if (matches(call)) interrupt(error);
  }

  /** Ends every request and hook under way, even one that hangs, so that all it holds is let go. */
  abandon(): void {
    this.#abandonedBefore = nextCallId();
    for (const giveUp of this.#underWay) giveUp(new QueueClearedError());
    this.#underWay.clear();
  }

  isAbandoned(call: Call): boolean {
    return call.id < this.#abandonedBefore;
  }

  unlessAbandoned<T>({ id }: Call, work: Promise<T>): Promise<T> {
    return new Promise((resolve, reject) => {
      this.#underWay.add(reject);
      const onEnd = (): unknown => this.#underWay.delete(reject);
      onVisitorGone(id, onEnd);
      work.then(resolve, reject).then(onEnd);
    });
  }

  /** True for a call that was still looking in the cache when its queue was cleared. */
  wasCleared(call: Call): boolean {
    return [call.origin, ALL].some((each) => call.id < (this.#clearedBefore.get(each) ?? 0));
  }

  /** Waits outside the queue, for a time or a promise. An abort or `clearQueue` ends the wait with its error. */
  wait(call: Call, until: number | Promise<void>): Promise<void> {
    const { signal } = call;
    return new Promise((resolve, reject) => {
      throwIfAborted(signal);
      if (isWriteOfFormerUser(call)) throw scopeLeftError();
      const finish = (): void => {
        clearTimeout(timer);
        stopWatching();
        this.#outside.delete(interrupt);
        resolve();
      };
      const interrupt = (error: unknown): void => {
        reject(error);
        finish();
      };
      const timer = typeof until === 'number' ? startTimer(finish, until) : void until.then(finish);
      const stopWatching = stopAll(
        onAbort(signal, () => interrupt(reasonOf(signal!))),
        onLastChance(call, finish),
      );
      // A wait for another write is looked at again. A backoff goes on.
      call.onHurried = timer ? undefined : finish;
      this.#outside.set(interrupt, call);
    });
  }
}
