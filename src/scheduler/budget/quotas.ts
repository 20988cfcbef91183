import { inFlight } from './owners.js';
import {
  type Budget,
  type LearnedQuota,
  type Lease,
  laterWait,
  type Outcome,
  type Pool,
  type Reading,
  type Target,
  type Wait,
} from './record.js';

/** How long the first call after a reset may keep the others back. */
export const PROBE_MS = 2000;
const MOST_ROUTES = 64;

function poolKey({ routes }: Budget, { identity, bucket, route, apart }: Target): string {
  // An unseen route is taken to share the last general quota, so that it draws no refusal to find out.
  const general = routes[''];
  return `${identity} ${bucket} ${routes[route] ?? (general && apart ? route : (general ?? ''))}`;
}

export function findPool(budget: Budget, target: Target): Pool | undefined {
  return budget.pools[poolKey(budget, target)];
}

function weightInFlight(budget: Budget, key: string): number {
  return inFlight(budget).reduce((sum, each) => sum + (poolKey(budget, each) === key ? each.weight : 0), 0);
}

/** What keeps a call back under the quotas that the server has announced, and the key of its pool. */
export function quotaWait(budget: Budget, target: Target): (Wait & { subqueue: string }) | undefined {
  const subqueue = poolKey(budget, target);
  const pool = budget.pools[subqueue];
  if (!pool) return;
  const { now } = budget;
  const flying = weightInFlight(budget, subqueue);
  let wait: Wait | undefined;
  if (pool.pausedUntil > now)
    wait = {
      reason: 'server-retry-after',
      until: pool.pausedUntil,
      ordered: true,
    };
  for (const { remaining, resetAt } of Object.values(pool.quotas)) {
    // Doubt alone never spends the last unit: its answer will tell the truth.
    const available = Math.max(remaining - pool.unsure, Math.min(remaining, target.weight));
    if (available - flying >= target.weight) continue;
    // After a reset one call goes first, and its headers open the rest.
    const until = resetAt > now || !flying ? resetAt : pool.sentAt + PROBE_MS;
    const ordered = resetAt > now && remaining < target.weight;
    if (until > now && (ordered || !wait?.ordered)) {
      wait = laterWait(wait?.ordered || !ordered ? wait : undefined, {
        reason: 'server-quota',
        until,
        ordered,
      });
    }
  }
  return wait && { ...wait, subqueue };
}

function estimateReset({ resetInMs, windowMs }: Reading, now: number): number {
  // A reset beyond the window comes from a wrong clock or unit. The extra second allows for rounding up.
  if (resetInMs !== undefined) return now + (windowMs && resetInMs > windowMs + 2000 ? windowMs : resetInMs);
  return now + Math.min(windowMs || 1000, 60_000);
}

/** Folds in a reading from the same window. Answers come out of order, so the lowest count stands. */
function mergeReading(quota: LearnedQuota, reading: Reading, weight: number, resetAt: number): void {
  const { remaining } = reading;
  const isNewLow = remaining < quota.remaining || remaining < weight;
  quota.remaining = Math.min(quota.remaining, remaining);
  quota.top = Math.max(quota.top, remaining + weight);
  quota.answered += weight;
  // More is left than a fixed window would leave, so what an earlier reset promised may be spent already.
  const refills = quota.remaining > quota.top - quota.answered || reading.resetInMs === undefined;
  const shiftMs = resetAt - quota.resetAt;
  if (isNewLow && (refills || shiftMs >= 900)) quota.resetAt = Math.max(quota.resetAt, resetAt);
  // Resets are rounded up, so the earliest is the closest. A whole second earlier is jitter, though.
  else if (!refills) quota.resetAt = Math.min(quota.resetAt, shiftMs > -500 ? resetAt : resetAt + 1000);
}

function learnRoute(budget: Budget, { route, apart }: Target, quotaName: string): void {
  if (Object.keys(budget.routes).length > MOST_ROUTES) budget.routes = { '': budget.routes[''] ?? '' };
  budget.routes[route] = `=${quotaName}`;
  if (!apart) budget.routes[''] = `=${quotaName}`;
}

/** Learns from how a call ended. Returns true if it was refused and a spent quota says until when. */
export function learnQuotas(budget: Budget, target: Target, lease: Lease, outcome: Outcome): boolean {
  const { now } = budget;
  const { sentAt, weight } = lease;
  const { readings, retryAfterMs, quotaName } = outcome;
  if (quotaName && readings?.length) learnRoute(budget, target, quotaName);
  const key = poolKey(budget, target);
  if (readings?.length)
    budget.pools[key] ??= {
      quotas: {},
      pausedUntil: now,
      answered: 0,
      unsure: 0,
      sentAt,
    };
  const pool = budget.pools[key];
  if (!pool) return false;
  if (!readings) {
    pool.unsure += weight;
    return false;
  }

  // Calls answered while this one was out may have been counted after it.
  const overlapped = Math.max(0, pool.answered - lease.answeredBefore!);
  let explained = false;
  for (const reading of readings) {
    const { name, limit, remaining } = reading;
    const refused = outcome.kind === 'refused' && remaining < Math.max(weight, 1);
    const resetAt = refused && retryAfterMs ? now + retryAfterMs : estimateReset(reading, now);
    let quota = pool.quotas[name];
    if (!quota || sentAt >= quota.resetAt) {
      quota = pool.quotas[name] = {
        limit,
        remaining: Math.max(0, remaining - overlapped),
        resetAt,
        openedAt: quota?.resetAt ?? sentAt - 3_600_000,
        top: remaining + weight,
        answered: weight,
      };
    } else if (sentAt >= quota.openedAt) mergeReading(quota, reading, weight, resetAt);
    // Its count may be of either window, so all that is safe to assume is that it cost this one.
    else if (!refused) quota.remaining = Math.max(0, quota.remaining - weight);

    if (refused && (retryAfterMs || reading.resetInMs)) {
      explained = true;
      if (sentAt >= quota.openedAt) quota.resetAt = resetAt;
      if (retryAfterMs) pool.pausedUntil = Math.max(pool.pausedUntil, resetAt);
    }
  }
  if (readings.length) {
    pool.answered += weight;
    pool.unsure = 0;
  }
  // A quota that the server has stopped announcing is forgotten once its window is over.
  for (const [name, { resetAt }] of Object.entries(pool.quotas)) {
    if (sentAt >= resetAt && !readings.some((reading) => reading.name === name)) delete pool.quotas[name];
  }
  return explained;
}

/** When the pool stops holding anything back. */
export function poolEndsAt({ quotas, pausedUntil }: Pool): number {
  return Math.max(pausedUntil, ...Object.values(quotas).map(({ resetAt }) => resetAt));
}
