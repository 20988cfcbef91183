import { type Ended, learn } from '../learned/learn.js';
import { learnedOf, peekLearned, prune } from '../learned/record.js';
import { flightsIn } from '../learned/target.js';
import type { Outcome } from '../rules/outcome.js';
import type { CallRound } from './ticket.js';

/** Learns from the calls that have ended, or were lost with their tab. */
export function learnFrom({ budget, limits, ended, lost }: CallRound): void {
  const all: Ended[] = [
    ...flightsIn(lost).map((flight) => ({ flight, load: 0, outcome: { kind: 'unknown' } as const })),
    ...ended.map(([{ sent }, , outcome]) => ({ ...sent!, outcome: outcome as Outcome })),
  ];
  const learned = peekLearned(budget);
  if (learned) prune(learned, budget.now);
  if (!all.length) return;
  const flights = [...all.map((ended) => ended.flight), ...flightsIn(Object.values(budget.owners))];
  for (const each of all) {
    flights.shift();
    learn(budget, limits.concurrency, each, flights);
  }
  prune(learnedOf(budget), budget.now);
}
