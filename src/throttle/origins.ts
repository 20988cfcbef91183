import { priorityOf } from '../call/background.js';
import type { Call } from '../call/call.js';
import type { Emit } from '../call/events.js';
import type { Settings } from '../call/options.js';
import { attempt } from '../common/attempt.js';
import { QueueClearedError, scopeLeftError } from '../common/errors.js';
import { settingsFor } from '../common/origins.js';
import { forget } from '../learned/record.js';
import type { Target } from '../learned/target.js';
import { isWriteOfFormerUser } from '../rules/scope.js';
import { type Budget, createBudget } from '../scheduler/budget/record.js';
import { updateSafely } from '../scheduler/safe-store.js';
import { type Policy, Scheduler } from '../scheduler/scheduler.js';
import type { BudgetStore } from '../scheduler/store.js';
import { consider, considerUrgent } from './admission.js';
import { learnFrom } from './endings.js';
import { createFormerUserFilter } from './former-user.js';
import { ALL, Interruptions } from './interruptions.js';
import { createJobTurn } from './job-turn.js';
import { outlookOf, type Status } from './outlook.js';
import { reportWaiting, serverOrders } from './reports.js';
import { roomFor } from './room.js';
import type { CallRound, CallTicket } from './ticket.js';
import { isHeldByLimit } from './waits.js';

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
  readonly interruptions = new Interruptions();
  readonly #host: Host;
  readonly #paused = new Map<string, boolean>();
  /** The end of the last pause that a `paused` event has told of. */
  readonly #announcedUntil = new Map<string, number>();

  constructor(host: Host) {
    this.#host = host;
  }

  schedulerFor(origin: string): Scheduler<CallTicket, Settings> {
    const scheduler = this.schedulers.get(origin) ?? new Scheduler(origin, this.#host.budgets, this.#policyFor(origin));
    this.schedulers.set(origin, scheduler);
    return scheduler;
  }

  #policyFor(origin: string): Policy<CallTicket, Settings> {
    const giveJobItsTurn = createJobTurn();
    const withoutFormerUser = createFormerUserFilter();
    return {
      limits: () => settingsFor(this.#host.settings(), origin),
      decide: (round) => {
        learnFrom(round);
        const isPaused = this.isPaused(origin);
        withoutFormerUser(round, this.#host.settings(), () => {
          for (const ticket of round.urgent) considerUrgent(round, ticket, isPaused);
          if (!isPaused) round.visit((_, ticket) => consider(round, ticket, this.#roomFor));
        });
        if (!round.needsStore) round.turnAway();
      },
      onDecided: (round) => {
        this.#host.onChange();
        if (this.#host.wantsReasons()) reportWaiting(round, this.isPaused(origin), this.#host.emit);
        giveJobItsTurn(round);
        const orders = serverOrders(round);
        // Calls go again, so the pause may have been lifted, and the next may end before it would have.
        if (!orders.length && round.admitted.length) this.#announcedUntil.delete(origin);
        for (const { reason, until } of orders) {
          if (until <= (this.#announcedUntil.get(origin) ?? 0)) continue;
          this.#announcedUntil.set(origin, until);
          this.#host.emit('paused', { origin, reason, until: Date.now() + until - round.budget.now });
        }
      },
      onIdle: () => this.schedulers.delete(origin),
    };
  }

  /** Room is of no use where every decision is the store's, or where others would not hear in time that it is used. */
  readonly #roomFor = (round: CallRound, ticket: CallTicket): number => {
    const { isCurrent, pollMs } = this.#host.budgets;
    const room = isCurrent ? roomFor(round, ticket) : 0;
    return pollMs && room < Infinity ? 0 : room;
  };

  enqueue(ticket: CallTicket): void {
    const { origin, keepalive, isHurried } = ticket.call;
    const scheduler = this.schedulerFor(origin);
    scheduler.enqueue(ticket, keepalive || (isHurried && !ticket.isRetry));
    if (ticket.subqueue && this.#host.wantsReasons()) scheduler.wakeSoon(false);
  }

  /** Puts the waiting calls to an origin in order again, as some have changed their kind. */
  reorder(origin: string): void {
    const scheduler = this.schedulers.get(origin);
    scheduler?.queue.reorder(({ call }) => priorityOf(call));
    scheduler?.wakeSoon(false);
  }

  /** Whether a `keepalive` call would start at once. */
  mayStartAtOnce(call: Call, target: Target): boolean {
    const { origin, keepalive, settings } = call;
    return (
      keepalive && !this.isPaused(origin) && !isHeldByLimit(this.schedulerFor(origin).copyOfBudget(), settings, target)
    );
  }

  statusOf(call: Call, followsIdentity: boolean): Status {
    const { budgets } = this.#host;
    const scheduler = this.schedulers.get(call.origin);
    const outlook = outlookOf(this.peek(call.origin), call, followsIdentity, scheduler?.queue.all() ?? []);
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
    // A call whose slot a store is still confirming has not left yet.
    for (const [each, scheduler] of this.schedulers) if (this.isPaused(each)) scheduler.recall();
    this.wakeAll();
  }

  onConfigured(): void {
    this.interruptions.interrupt(isWriteOfFormerUser, scopeLeftError());
    this.wakeAll();
  }

  wakeAll(): void {
    this.#host.onChange();
    for (const scheduler of [...this.schedulers.values()]) scheduler.wake();
  }

  clear(origin = ALL): void {
    const error = new QueueClearedError();
    this.interruptions.clear(origin, error);
    for (const [each, scheduler] of this.schedulers) if (origin === ALL || origin === each) scheduler.clear(error);
    this.wakeAll();
  }

  /** The origin's budget as this page last saw it. */
  peek(origin: string): Budget | undefined {
    return attempt(() => this.#host.budgets.peek(origin));
  }
}
