import { type Call, nextCallId } from '../call/call.js';
import type { Emit } from '../call/events.js';
import { type Settings, settingsFor } from '../call/options.js';
import { onVisitorGone } from '../call/visitor.js';
import { onAbort } from '../common/abort.js';
import { QueueClearedError } from '../common/errors.js';
import { startTimer } from '../common/timer.js';
import { createBudget, type Outcome } from '../scheduler/budget/record.js';
import { forget } from '../scheduler/learned/memory.js';
import { isProbing } from '../scheduler/learned/pace-wait.js';
import { attempt, updateSafely } from '../scheduler/safe-store.js';
import { type Policy, Scheduler } from '../scheduler/scheduler.js';
import type { BudgetStore } from '../scheduler/store.js';
import { consider, learnFrom, wouldWait } from './admission.js';
import type { Result } from './exchange.js';
import { onLastChance } from './keepalive.js';
import { outlookOf, type Status } from './outlook.js';
import { reportWaiting, serverOrders } from './reports.js';
import { targetOf } from './target.js';
import { type AttemptPlan, type CallTicket, ticketFor } from './ticket.js';

/** Stands for every origin. */
const ALL = '';

/** The client that the origins belong to. */
interface Host {
  budgets: BudgetStore;
  settings(): Settings;
  emit: Emit;
  /** Whether anyone wants the `waiting` event, which takes a pass over the queue. */
  wantsReasons(): boolean;
  /** A status may have changed. */
  onChange(): void;
}

/** A client's schedulers, one for each origin that has work, and the controls over them. */
export class Origins {
  readonly schedulers = new Map<string, Scheduler<CallTicket, Settings>>();
  readonly #host: Host;
  readonly #paused = new Map<string, boolean>();
  /** The first call id that the last `clearQueue` left alone. */
  readonly #clearedBefore = new Map<string, number>();
  /** How to end each wait outside the queues, with its origin. */
  readonly #outside = new Map<(error: unknown) => void, string>();
  /** Requests that skipped the queue and are not in a budget yet, with their origins. */
  readonly #uncounted = new Map<CallTicket, string>();
  /** How to give up on each request or hook under way. */
  readonly #underWay = new Set<(error: unknown) => void>();
  #abandonedBefore = 0;

  constructor(host: Host) {
    this.#host = host;
  }

  schedulerFor(origin: string): Scheduler<CallTicket, Settings> {
    const scheduler = this.schedulers.get(origin) ?? new Scheduler(origin, this.#host.budgets, this.#policyFor(origin));
    this.schedulers.set(origin, scheduler);
    return scheduler;
  }

  #policyFor(origin: string): Policy<CallTicket, Settings> {
    let announcedUntil = -Infinity;
    return {
      limits: () => settingsFor(this.#host.settings(), origin),
      decide: (round) => {
        learnFrom(round);
        if (!this.isPaused(origin)) round.visit(consider);
        round.turnAway();
      },
      onDecided: (round) => {
        this.#host.onChange();
        if (this.#host.wantsReasons()) reportWaiting(round, this.isPaused(origin), this.#host.emit);
        const orders = serverOrders(round);
        // Calls go again, so the pause may have been lifted, and the next may end before it would have.
        if (!orders.length && round.admitted.length) announcedUntil = -Infinity;
        for (const { reason, until } of orders) {
          if (until <= announcedUntil) continue;
          announcedUntil = until;
          this.#host.emit('paused', { origin, reason, until: Date.now() + until - round.budget.now });
        }
      },
      onIdle: () => this.schedulers.delete(origin),
    };
  }

  enqueue(ticket: CallTicket): void {
    const scheduler = this.schedulerFor(ticket.call.origin);
    scheduler.enqueue(ticket);
    if (ticket.subqueue && this.#host.wantsReasons()) scheduler.wakeSoon();
  }

  statusOf(call: Call, followsIdentity: boolean): Status {
    const { budgets } = this.#host;
    const scheduler = this.schedulers.get(call.origin);
    const outlook = outlookOf(budgets.peek(call.origin), call, followsIdentity);
    return {
      ...(this.isPaused(call.origin) ? { quotas: outlook.quotas, reason: 'paused', appliesTo: 'origin' } : outlook),
      queued: scheduler?.queue.size ?? 0,
      running: scheduler?.owner.running ?? 0,
      shared: budgets.isShared(),
    };
  }

  /** Forgets what servers have taught, for one origin or for all. */
  async reset(origin: string | undefined): Promise<void> {
    const { budgets } = this.#host;
    const all = origin ? [origin] : [...((await budgets.keys?.()) ?? []), ...this.schedulers.keys()];
    for (const each of new Set(all)) {
      await updateSafely(budgets, each, (stored) => forget(stored ?? createBudget(Date.now())));
      budgets.notify(each);
    }
    this.wakeAll();
  }

  isPaused(origin: string): boolean {
    return this.#paused.get(origin) ?? this.#paused.get(ALL) ?? false;
  }

  setPaused(paused: boolean, origin = ALL): void {
    if (origin === ALL) this.#paused.clear();
    this.#paused.set(origin, paused);
    this.wakeAll();
  }

  wakeAll(): void {
    this.#host.onChange();
    for (const scheduler of [...this.schedulers.values()]) scheduler.wake();
  }

  clear(origin = ALL): void {
    const error = new QueueClearedError();
    this.#clearedBefore.set(origin, nextCallId());
    for (const [each, { queue }] of this.schedulers) if (origin === ALL || origin === each) queue.clear(error);
    for (const [interrupt, each] of this.#outside) if (origin === ALL || origin === each) interrupt(error);
    this.wakeAll();
  }

  /** Ends every call so far, even one that hangs, so that all it holds is let go. */
  abandon(): void {
    this.#abandonedBefore = nextCallId();
    this.clear();
    for (const giveUp of this.#underWay) giveUp(new QueueClearedError());
    this.#underWay.clear();
  }

  isAbandoned({ id }: Call): boolean {
    return id < this.#abandonedBefore;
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
  wasCleared({ id, origin }: Call): boolean {
    return [origin, ALL].some((each) => id < (this.#clearedBefore.get(each) ?? 0));
  }

  /** Whether this page knows, without asking a store, of anything that holds the call. */
  knowsOfWait(call: Call): boolean {
    const { origin, settings } = call;
    const uncounted = [...this.#uncounted].flatMap(([{ target }, each]) => (each === origin ? target : []));
    return this.isPaused(origin) || wouldWait(this.#host.budgets.peek(origin), settings, targetOf(call), uncounted);
  }

  /** Whether an attempt that ended like this was spent on finding a limit. */
  isProbing(call: Call, kind: Outcome['kind']): boolean {
    const { learned, now = 0 } = attempt(() => this.#host.budgets.peek(call.origin)) ?? {};
    const mayBeRefusal = kind === 'refused' || kind === 'suspect';
    return mayBeRefusal && !!learned && isProbing(learned, targetOf(call), kind === 'suspect', now);
  }

  /** Charges the budget for a request that has skipped the queue. */
  countAfterwards(call: Call, plan: AttemptPlan, result: Promise<Result>): void {
    const scheduler = this.schedulerFor(call.origin);
    const ticket = ticketFor(call, plan, {
      start: (lease) => {
        this.#uncounted.delete(ticket);
        result.then(
          ({ outcome }) => scheduler.release(ticket, lease, outcome),
          () => scheduler.release(ticket, lease, { kind: 'unsent' }),
        );
      },
      fail: () => this.#uncounted.delete(ticket),
    });
    Object.assign(ticket, { isUnderWay: true, priority: Infinity, signal: undefined, lock: undefined });
    this.#uncounted.set(ticket, call.origin);
    scheduler.enqueue(ticket);
  }

  /** Waits outside the queue, for a time or a promise. An abort or `clearQueue` ends the wait with its error. */
  wait(call: Call, until: number | Promise<void>): Promise<void> {
    const { signal, origin } = call;
    return new Promise((resolve, reject) => {
      signal?.throwIfAborted();
      const finish = (): void => {
        clearTimeout(timer);
        for (const stopWatching of watches) stopWatching();
        this.#outside.delete(interrupt);
        resolve();
      };
      const interrupt = (error: unknown): void => {
        reject(error);
        finish();
      };
      const timer = typeof until === 'number' ? startTimer(finish, until) : void until.then(finish);
      const watches = [onAbort(signal, () => interrupt(signal?.reason)), onLastChance(call, finish)];
      this.#outside.set(interrupt, origin);
    });
  }
}
