import { pageId } from '../common/page.js';
import { startTimer, type Timer } from '../common/timer.js';
import { learnedHold, settle } from './budget/admission.js';
import { dropDeadOwners, hasCompany, takeTurn } from './budget/owners.js';
import { type Budget, createBudget, type Hold, type Outcome, type Owner, type Receipt } from './budget/record.js';
import { advance } from './budget/time.js';
import { type Limits, overweightError } from './limits.js';
import { Queue, type Ticket } from './queue.js';
import { type Round, runRound } from './round.js';
import type { BudgetStore } from './store.js';

/** A tab that has not renewed its slots for this long loses them. */
const LEASE_MS = 3000;
const RENEW_MS = 1000;

export interface SchedulerHost {
  limits(): Limits;
  isPaused(): boolean;
  /** The server has ordered a wait. */
  onPause(reason: Hold['reason'], waitMs: number): void;
  onIdle(): void;
}

let schedulerCount = 0;

/** Runs one queue against one budget: owns the timer and the store's updates, and leaves decisions to rules. */
export class Scheduler {
  readonly queue = new Queue(() => this.wake());
  readonly #id = `${pageId}.${++schedulerCount}`;
  readonly #owner: Owner = { aliveUntil: 0, running: 0, draws: {}, claims: {} };
  readonly #key: string;
  readonly #store: BudgetStore;
  readonly #host: SchedulerHost;
  readonly #unsubscribe: () => void;
  #ended: [Ticket, Receipt, Outcome][] = [];
  #claimEnded = false;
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

  enqueue(ticket: Ticket): void {
    const overweight = overweightError(this.#host.limits(), ticket.weight);
    if (overweight) ticket.fail(overweight);
    else this.queue.add(ticket);
    this.wake();
  }

  release(ticket: Ticket, receipt: Receipt, outcome: Outcome): void {
    this.#ended.push([ticket, receipt, outcome]);
    this.wake();
  }

  endClaim(key: string): void {
    if (!this.#owner.claims[key]) return;
    delete this.#owner.claims[key];
    this.#claimEnded = true;
    this.wake();
  }

  /** Updates the budget. Whatever happens during an update is batched into the next. */
  wake(): void {
    this.#outdated = true;
    while (this.#outdated && !this.#updating) this.#update();
  }

  readonly #onNews = (): void => {
    if (this.queue.size) this.wake();
  };

  #update(): void {
    this.#updating = true;
    this.#outdated = false;
    const ended = this.#ended;
    this.#ended = [];
    const round: Round = { admitted: [], holds: [] };
    let budget: Budget;
    let hasNews = this.#claimEnded || ended.length > 0;
    this.#claimEnded = false;
    for (const [ticket] of ended) this.#vacate(ticket);

    const pending = this.#store.update(this.#key, (stored) => {
      for (const [ticket] of round.admitted.splice(0)) {
        this.#vacate(ticket);
        this.queue.add(ticket);
      }
      round.holds = [];
      budget = stored ?? createBudget(Date.now());
      hasNews ||= budget.turns[this.#id]?.calledAt !== undefined;
      this.#decide(budget, ended, round);
      hasNews ||= round.holds.some(({ reason, until }) => reason === 'other-tab' && until < budget.now + RENEW_MS);
      return budget;
    });
    const commit = (): void => {
      if (hasNews && hasCompany(budget, this.#id)) this.#store.notify(this.#key, this.#onNews);
      this.#act(budget, round);
      this.#updating = false;
    };
    if (!pending) commit();
    else {
      pending.then(() => {
        commit();
        if (this.#outdated) this.wake();
      });
    }
  }

  #vacate({ order }: Ticket): void {
    this.#owner.running--;
    delete this.#owner.draws[order];
  }

  #isWorking(): boolean {
    return this.#owner.running > 0 || Object.keys(this.#owner.claims).length > 0;
  }

  #decide(budget: Budget, ended: [Ticket, Receipt, Outcome][], round: Round): void {
    const id = this.#id;
    const limits = this.#host.limits();
    const paused = this.#host.isPaused();
    advance(budget, { wall: Date.now(), page: pageId, monotonic: performance.now() }, this.#sleptMs);
    this.#sleptMs = 0;
    budget.owners[id] = this.#owner;
    this.#owner.aliveUntil = budget.now + LEASE_MS;
    dropDeadOwners(budget, id);
    for (const [{ draw }, receipt, outcome] of ended) {
      settle(budget, limits, receipt, outcome);
      const hold = draw && learnedHold(budget, draw);
      if (hold?.ordered) round.holds.push(hold);
    }
    if (!paused) runRound(budget, id, this.#owner, this.queue, limits, round);
    takeTurn(budget, id, !paused && this.queue.size > 0, round.admitted.length > 0);
    if (!this.#isWorking()) delete budget.owners[id];
  }

  #act(budget: Budget, { admitted, holds }: Round): void {
    for (const [ticket, receipt] of admitted) ticket.start(receipt);
    // Calls that came during the update have not had their chance to start, so they cannot overflow yet.
    let delayMs = this.queue.trim(this.#outdated ? undefined : this.#host.limits().maxQueue);
    for (const { reason, until, ordered } of holds) {
      if (this.queue.size) delayMs = Math.min(delayMs, until - budget.now);
      if (ordered && until > this.#announcedUntil) {
        this.#announcedUntil = until;
        this.#host.onPause(reason, until - budget.now);
      }
    }
    const working = this.#isWorking();
    // A tab that dies sends no word, so those who wait on others look again.
    if (working || (this.queue.size && hasCompany(budget, this.#id))) delayMs = Math.min(delayMs, RENEW_MS);

    clearTimeout(this.#timer);
    if (delayMs < Infinity) {
      this.#timer = startTimer(() => {
        this.#sleptMs = delayMs;
        this.wake();
      }, delayMs);
      // Renewing a lease is no reason for a Node process to stay alive.
      if (!this.queue.size) (this.#timer as { unref?: () => void }).unref?.();
    } else if (!this.queue.size && !this.#outdated) {
      this.#unsubscribe();
      this.#host.onIdle();
    }
  }
}
