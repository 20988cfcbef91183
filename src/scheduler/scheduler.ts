import { QueueFullError } from '../common/errors.js';
import { pageId } from '../common/page.js';
import { startTimer, type Timer, unref } from '../common/timer.js';
import { isCalm, learnedHold, settle } from './budget/admission.js';
import { dropDeadOwners, hasCompany, takeTurn } from './budget/owners.js';
import { type Budget, createBudget, type Hold, type Outcome, type Owner, type Receipt } from './budget/record.js';
import { advance } from './budget/time.js';
import { type Limits, overweightError } from './limits.js';
import { byTurn, Queue, type Ticket } from './queue.js';
import { createRound, type Round, runRound } from './round.js';
import type { BudgetChange, BudgetStore } from './store.js';

/** A tab that has not renewed its slots for this long loses them. */
const LEASE_MS = 3000;
const RENEW_MS = 1000;
/** How long slots are passed on without an update, in a store whose other users send word when they join. */
const CALM_MS = 500;

interface SchedulerHost {
  limits(): Limits;
  isPaused(): boolean;
  /** The server has ordered a wait. */
  onPause?(reason: Hold['reason'], waitMs: number): void;
  /** Ends a round. True if the tickets that are left have not had their chance, and must not be turned away yet. */
  onRound?(): boolean;
  onIdle(): void;
}

/** A call that has ended, with its ticket unless its slot has been passed on. */
type Ended = [Receipt, Outcome, Ticket?];

/** Whether only the clock can end a hold. */
const isTimed = ({ reason, ordered }: Hold): boolean => ordered || reason === 'rate' || reason === 'min-interval';

let schedulerCount = 0;

/** Runs one queue against one budget: owns the timer and the store's updates, and leaves decisions to rules. */
export class Scheduler {
  // The ticket that left may have been holding others back.
  readonly queue = new Queue(() => this.wakeSoon());
  /** Whether nobody else was using the budget at the last update. */
  isAlone = false;
  readonly #id = `${pageId}.${++schedulerCount}`;
  readonly #owner: Owner = { aliveUntil: 0, running: 0, draws: {}, claims: {} };
  readonly #key: string;
  readonly #store: BudgetStore;
  readonly #host: SchedulerHost;
  readonly #unsubscribe: () => void;
  #ended: Ended[] = [];
  /** Tickets that came to a full queue. They stay only if a round makes room. */
  readonly #overflow: Ticket[] = [];
  /** The others have yet to hear that it has joined them, or that a claim has ended. */
  #hasNews = true;
  #stoppedAt: Ticket | undefined;
  /** The last record from a slow store, while nothing but concurrency holds calls back. */
  #calm: { budget: Budget; until: number } | undefined;
  /** Something has happened that the update under way may not reflect. */
  #isDisturbed = false;
  #timer: Timer | undefined;
  #sleptMs = 0;
  #updating = false;
  #outdated = false;
  #announcedUntil = -Infinity;

  constructor(key: string, store: BudgetStore, host: SchedulerHost) {
    this.#key = key;
    this.#store = store;
    this.#host = host;
    this.#unsubscribe = store.subscribe(key, this.#onNews);
  }

  get running(): number {
    return this.#owner.running;
  }

  get #isCalm(): boolean {
    return !!this.#calm && performance.now() < this.#calm.until;
  }

  /** Queues a ticket. One that `isExempt` is never turned away by `maxQueue`. */
  enqueue(ticket: Ticket, isExempt = false): void {
    const limits = this.#host.limits();
    const overweight = overweightError(limits, ticket.weight);
    if (overweight) ticket.fail(overweight);
    else this.queue.add(ticket);
    const overflows = !isExempt && this.queue.size > limits.maxQueue;
    if (overflows) this.#overflow.push(ticket);
    // Behind a ticket that is held, an update has nothing to decide unless this one could be turned away.
    const stoppedAt = this.#stoppedAt;
    const isBehind = stoppedAt?.lane && byTurn(stoppedAt, ticket) < 0;
    if (!isBehind || overflows || ticket.draw || ticket.maxWait < Infinity) this.wake();
  }

  release(ticket: Ticket, receipt: Receipt, outcome: Outcome): void {
    if (outcome.kind !== 'answered' || outcome.readings?.length) this.#disturb();
    const passesOn = this.#isCalm;
    this.#ended.push(passesOn ? [receipt, outcome] : [receipt, outcome, ticket]);
    if (!passesOn || !this.#passOn(ticket)) this.wakeSoon();
  }

  /** Gives a slot straight to the next ticket. The record's count stays right, so the update can wait. */
  #passOn(ticket: Ticket): boolean {
    this.#vacate(ticket);
    const round = createRound();
    runRound(this.#calm!.budget, this.#id, this.#owner, this.queue, this.#host.limits(), round);
    for (const [next, receipt] of round.admitted) next.start(receipt);
    return round.admitted.length > 0;
  }

  endClaim(key: string): void {
    if (!this.#owner.claims[key]) return;
    delete this.#owner.claims[key];
    this.#hasNews = true;
    if (!this.#isCalm || !this.queue.size) this.wakeSoon();
  }

  /** Updates the budget. Whatever happens during an update is batched into the next. */
  wake(): void {
    this.#disturb();
    this.#outdated = true;
    this.catchUp();
  }

  /** Lets whatever else ends in this moment join the update. */
  wakeSoon(): void {
    if (!this.#outdated) Promise.resolve().then(this.catchUp);
    this.#outdated = true;
  }

  #disturb(): void {
    this.#isDisturbed = true;
    this.#calm = undefined;
  }

  /** Makes any update that is due. */
  readonly catchUp = (): void => {
    while (this.#outdated && !this.#updating) this.#update();
  };

  readonly #onNews = (): void => {
    if (this.queue.size) this.wake();
  };

  #update(): void {
    this.#updating = true;
    this.#outdated = this.#isDisturbed = false;
    const ended = this.#ended;
    this.#ended = [];
    let round: Round | undefined;
    let budget: Budget;
    let decidedAt: number;
    let hasNews = this.#hasNews || ended.length > 0;
    this.#hasNews = false;
    for (const [, , ticket] of ended) if (ticket) this.#vacate(ticket);

    const change: BudgetChange = (stored, context) => {
      for (const [ticket] of round?.admitted ?? []) {
        this.#vacate(ticket);
        this.queue.add(ticket);
      }
      if (context?.error) this.queue.clear(context.error);
      round = createRound();
      const wall = context?.wall ?? Date.now();
      budget = stored ?? createBudget(wall);
      hasNews ||= budget.turns[this.#id]?.calledAt !== undefined;
      decidedAt = performance.now();
      advance(budget, context?.wall ? { wall } : { wall, page: pageId, monotonic: decidedAt }, this.#sleptMs);
      this.#sleptMs = 0;
      this.#decide(budget, ended, round);
      hasNews ||= round.holds.some(({ reason, until }) => reason === 'other-tab' && until < budget.now + RENEW_MS);
      return budget;
    };
    const pending = this.#store.update(this.#key, (stored, context) => {
      try {
        return change(stored, context);
      } catch {
        // A record that is damaged deep inside would otherwise fail every update.
        return change(undefined, context);
      }
    });
    const commit = (): void => {
      this.isAlone = !hasCompany(budget, this.#id);
      if (hasNews && !this.isAlone) this.#store.notify(this.#key, this.#onNews);
      const calm = pending && ended.length && !this.#isDisturbed && this.isAlone && round!.stoppedAt && isCalm(budget);
      this.#calm = calm ? { budget, until: decidedAt + (this.#store.pollMs ?? CALM_MS) } : undefined;
      this.#act(budget, round!);
      this.#updating = false;
    };
    if (pending) pending.then(commit).then(this.catchUp);
    else commit();
  }

  #vacate({ order, draw }: Ticket): void {
    this.#owner.running--;
    if (draw) delete this.#owner.draws[order];
  }

  #isWorking(): boolean {
    return this.#owner.running > 0 || Object.keys(this.#owner.claims).length > 0;
  }

  #decide(budget: Budget, ended: Ended[], round: Round): void {
    const id = this.#id;
    const limits = this.#host.limits();
    const paused = this.#host.isPaused();
    budget.owners[id] = this.#owner;
    this.#owner.aliveUntil = budget.now + LEASE_MS;
    dropDeadOwners(budget, id);
    for (const [receipt, outcome] of ended) {
      settle(budget, limits, receipt, outcome);
      const hold = receipt.draw && learnedHold(budget, receipt.draw);
      if (hold?.ordered) round.holds.push(hold);
    }
    if (!paused) runRound(budget, id, this.#owner, this.queue, limits, round);
    if (!this.#host.onRound?.()) {
      round.judged = this.#overflow.length;
      for (let index = round.judged; index-- && this.queue.size > limits.maxQueue; ) {
        this.queue.reject(this.#overflow[index]!, new QueueFullError(limits.maxQueue));
      }
      round.deadlineMs = this.queue.rejectOverdue();
    }
    takeTurn(budget, id, !paused && this.queue.size > 0, round.admitted.length > 0);
    if (!this.#isWorking()) delete budget.owners[id];
  }

  #act(budget: Budget, { admitted, holds, stoppedAt, judged, deadlineMs }: Round): void {
    this.#stoppedAt = stoppedAt;
    if (judged) this.#overflow.splice(0, judged);
    for (const [ticket, receipt] of admitted) ticket.start(receipt);
    let delayMs = this.queue.size ? deadlineMs : Infinity;
    for (const { reason, until, ordered } of holds) {
      if (this.queue.size) delayMs = Math.min(delayMs, until - budget.now);
      if (ordered && until > this.#announcedUntil) {
        this.#announcedUntil = until;
        this.#host.onPause?.(reason, until - budget.now);
      }
    }
    const { isPrivate, pollMs = RENEW_MS } = this.#store;
    const working = this.#isWorking();
    if (working && !isPrivate) delayMs = Math.min(delayMs, RENEW_MS);
    // A tab that dies sends no word, so those who wait on others look again.
    if (this.queue.size && !this.isAlone) {
      delayMs = Math.min(delayMs, holds.every(isTimed) ? RENEW_MS : pollMs);
    }
    this.#sleep(delayMs);
    if (!working && !this.queue.size && !this.#outdated) {
      this.#unsubscribe();
      this.#host.onIdle();
    }
  }

  #sleep(delayMs: number): void {
    if (this.#timer) clearTimeout(this.#timer);
    this.#timer = undefined;
    if (delayMs === Infinity) return;
    this.#timer = startTimer(() => {
      this.#sleptMs = delayMs;
      this.wake();
    }, delayMs);
    // Renewing a lease is no reason for a Node process to stay alive.
    if (!this.queue.size) unref(this.#timer);
  }
}
