import { ceilingOf, learnOverload } from './overload.js';
import { countRunning } from './owners.js';
import { learnPace, paceHold } from './pace.js';
import { findPool, learnQuotas, quotaHold } from './quotas.js';
import { type RateRule, rateReadyAt, settleRates, spendRates } from './rates.js';
import { type Budget, type Draw, type Hold, laterHold, type Outcome, type Receipt } from './record.js';

/** The limits that the user set. Nothing that a server says can lift them. */
export interface Rules {
  rate: RateRule[];
  concurrency: number;
  minInterval: number;
}

/** A hold on some calls only. They wait in a lane of their own, so that others can pass. */
export type LaneHold = Hold & { lane: string };

/** Requests may take this long to arrive. A rate counts them from their answer, or from then if sooner. */
const TRANSIT_MS = 300;

/** What the server's limits hold against a call. */
export function learnedHold(budget: Budget, draw: Draw): LaneHold | undefined {
  const byQuota = quotaHold(budget, draw);
  const byPace = paceHold(budget, draw);
  const paceWins = byQuota?.ordered ? byPace?.ordered && byPace.until > byQuota.until : byPace;
  return byPace && paceWins ? { ...byPace, lane: `pace ${draw.bucket}` } : byQuota;
}

/** What the user's limits hold against a call, and against every call behind it. */
export function configuredHold(budget: Budget, rules: Rules, weight: number): Hold | undefined {
  const { now, nextStartAt = now } = budget;
  let hold: Hold | undefined;
  if (rules.minInterval && nextStartAt > now) {
    // It may have been set under a longer interval.
    budget.nextStartAt = Math.min(nextStartAt, now + rules.minInterval);
    hold = { reason: 'min-interval', until: budget.nextStartAt };
  }
  for (const rule of rules.rate) {
    const until = rateReadyAt(budget, rule, weight);
    if (until > now) hold = laterHold(hold, { reason: 'rate', until });
  }
  if (hold) return hold;
  const running = countRunning(budget);
  if (running >= rules.concurrency) return { reason: 'concurrency', until: Infinity };
  if (running >= ceilingOf(budget)) return { reason: 'server-overload', until: Infinity };
}

/** Whether one call can take another's place with nothing to record: no rate, quota or pace. */
export function isCalm({ meters, pools, paces, nextStartAt, ceiling }: Budget): boolean {
  const isPaced = Object.values(paces).some(({ strikes, gapMs }) => strikes || gapMs);
  return !(Object.keys({ ...meters, ...pools }).length || nextStartAt || ceiling || isPaced);
}

/** Charges a call to every limit at once. Work without a `draw` is local, so it has no way to travel. */
export function admit(budget: Budget, rules: Rules, weight: number, draw: Draw | undefined): Receipt {
  const { now } = budget;
  const pool = draw && findPool(budget, draw);
  const pace = draw && budget.paces[draw.bucket];
  const receipt = {
    weight,
    draw,
    sentAt: now,
    dueAt: draw ? now + TRANSIT_MS : now,
    answeredBefore: pool?.answered ?? 0,
  };
  if (rules.minInterval) budget.nextStartAt = now + rules.minInterval;
  spendRates(budget, receipt);
  if (pool) pool.sentAt = now;
  if (pace) {
    pace.sent = [now, weight];
    // A probe is out while its start is later than the last answer.
    if (pace.strikes) pace.answeredAt = Math.min(pace.answeredAt, now - 1);
  }
  return receipt;
}

/** Records how a call ended. */
export function settle(budget: Budget, rules: Rules, receipt: Receipt, outcome: Outcome): void {
  const { draw } = receipt;
  const unsent = outcome.kind === 'unsent';
  // An aborted request may still be on its way.
  if (outcome.kind !== 'unknown') settleRates(budget, receipt, unsent);
  if (unsent && budget.nextStartAt === receipt.sentAt + rules.minInterval) budget.nextStartAt = undefined;
  if (!draw) return;
  const explained = !unsent && learnQuotas(budget, draw, receipt, outcome);
  learnPace(budget, draw, receipt, explained ? { kind: 'unknown' } : outcome);
  learnOverload(budget, receipt, outcome, Math.min(rules.concurrency, Math.max(6, countRunning(budget) + 1)));
}
