import { inFlight } from '../budget/owners.js';
import { type Budget, type Lease, laterWait, type Outcome, type Wait } from '../budget/record.js';
import { type Concurrency, learnOverload, learnWidth } from './concurrency.js';
import { createRun, extendRun, learnedOf, noteServed } from './memory.js';
import { LULL_MS, learnRefusal, learnSuccess } from './pace.js';
import { paceOf, paceWait } from './pace-wait.js';
import { learnQuotas } from './quota-match.js';
import { type Candidate, quotaWait } from './quota-wait.js';
import type { Flight, Learned, Target } from './types.js';

export const candidateFor = (budget: Budget, target: Target, maxPause: number): Candidate => ({
  target,
  maxPause,
  // Listing them takes time, and with nothing learned only their number counts.
  flights: budget.learned?.quotas.length || budget.learned?.paces.length ? inFlight(budget) : [],
  now: budget.now,
});

/** What the server's limits hold against a call. */
export function learnedWait({ learned }: Budget, candidate: Candidate): Wait | undefined {
  return learned && laterWait(quotaWait(learned, candidate), paceWait(learned, candidate));
}

/**
 * Whether a failure that may be a refusal counts as one. A server that has not just been answering is down, not
 * limiting, and one failure is only bad luck unless a known limit was being tested.
 */
function isTakenForRefusal(learned: Learned, flight: Flight, { status }: Outcome, isRetry: boolean): boolean {
  const pace = paceOf(learned, flight);
  if (pace?.pause || (pace?.estimate && status)) return true;
  // A URL that always fails CORS fails again when retried.
  if (flight.sentAt - learned.run.lastAt > LULL_MS || (isRetry && !status)) return false;
  const isSecond = !!learned.isSuspicious;
  learned.isSuspicious = true;
  return isSecond;
}

/** Learns from how a call ended. `flights` are the calls whose ends are still to be learned from. */
export function learn(
  budget: Budget,
  concurrency: Concurrency,
  lease: Lease,
  outcome: Outcome,
  flights: Flight[],
): void {
  const { kind, readings, retryAfterMs } = outcome;
  if (kind === 'unsent') return;
  const { now } = budget;
  const { flight, load, isRetry } = lease.call!;
  const learned = learnedOf(budget);
  const isExplained = learnQuotas(learned, flight, outcome, flights, now);
  // A call's own retries are no evidence about the origin's load.
  const tellsOfLoad = !isRetry || kind === 'answered';
  const isTooWide =
    concurrency === 'auto' && (tellsOfLoad || !!outcome.status) && learnWidth(learned, load, outcome, now);
  if (tellsOfLoad && !isTooWide) learnOverload(budget, concurrency, lease, outcome);
  if (readings?.length || kind === 'refused') learned.lastIdentity = flight.identity;

  if (kind === 'answered') {
    learnSuccess(learned, flight, now);
    if (readings) noteServed(learned, flight, readings.length > 0);
    if (flight.sentAt - learned.run.lastAt > LULL_MS) learned.run = createRun(now);
    extendRun(learned.run, flight.weight, now);
    learned.isSuspicious = false;
  } else if (!isExplained && retryAfterMs !== 0 && (!isTooWide || retryAfterMs)) {
    const isRefusal =
      kind === 'refused' || (kind === 'suspect' && isTakenForRefusal(learned, flight, outcome, isRetry));
    if (isRefusal) learnRefusal(learned, flight, outcome, now);
  }
}

/** A call whose answer will never be seen, because its tab is gone. */
export function learnLost(budget: Budget, flight: Flight): void {
  learnQuotas(learnedOf(budget), flight, { kind: 'unknown' }, [], budget.now);
}
