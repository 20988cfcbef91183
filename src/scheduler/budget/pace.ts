import { PROBE_MS } from './quotas.js';
import type { Budget, Lease, Outcome, Pace, Target, Wait } from './record.js';

const FIRST_BACKOFF_MS = 1000;
/** Past the default `maxPause`, so that calls to a server that never relents do end. */
const LONGEST_BACKOFF_MS = 256_000;
/** Failures that may be refusals are taken for an outage after this many pauses, and stop causing them. */
const MOST_DOUBTFUL_STRIKES = 4;

/** The gap shrinks slowly at first, near the pace that was refused, and then ever faster. */
function gapAt({ gapMs, halvingMs, recoveredAt = 0 }: Pace, now: number): number {
  return Math.floor(gapMs / 2 ** (((now - recoveredAt) / halvingMs) ** 2));
}

/** What keeps a call back after refusals that no quota explains. */
export function paceWait({ paces, now }: Budget, { bucket }: Target): Wait | undefined {
  const pace = paces[bucket];
  if (!pace) return;
  const { pausedUntil, announced, strikes } = pace;
  const [sentAt, weight] = pace.sent;
  if (pausedUntil > now) {
    return {
      reason: announced ? 'server-retry-after' : 'server-no-timing',
      until: pausedUntil,
      ordered: true,
    };
  }
  // After a pause of guessed length, one call finds out whether it was long enough.
  const probing = strikes && (!announced || pace.gapMs) && sentAt >= pausedUntil && sentAt > pace.answeredAt;
  const until = sentAt + (probing ? PROBE_MS : strikes ? 0 : gapAt(pace, now) * weight);
  if (until > now) return { reason: 'server-pace', until };
}

function backoffUntil(pace: Pace, now: number): number {
  const gap = pace.strikes === 1 ? gapAt(pace, now) : 0;
  // A pace that was only a little too fast for a token bucket needs only a token or two.
  if (gap) return now + Math.max(2 * gap, 100);
  // With a pace already learned, the limit is near, so the pauses start shorter.
  const doubled = now + Math.min(FIRST_BACKOFF_MS * 2 ** (pace.strikes - (pace.gapMs ? 3 : 1)), LONGEST_BACKOFF_MS);
  if (!pace.successes) return doubled;
  // A window opens with a run's first success and tends to last 1, 2, 4... seconds, or a little less.
  const windowMs = FIRST_BACKOFF_MS * 2 ** Math.max(0, Math.ceil(Math.log2((now - pace.runStart + 1) / 1000)));
  return Math.min(doubled, pace.runStart + windowMs);
}

function strike(pace: Pace, { sentAt }: Lease, now: number, retryAfterMs: number | undefined): void {
  const isNew = sentAt >= pace.pausedUntil;
  if (isNew && !pace.strikes++) pace.struckAt = now;
  if (!isNew && !retryAfterMs) return;
  pace.announced = !!retryAfterMs;
  pace.pausedUntil = Math.max(pace.pausedUntil, retryAfterMs ? now + retryAfterMs : backoffUntil(pace, now));
}

/** The first success after a pause: what got through before it, over the time until now, is the pace. */
function recover(pace: Pace, now: number): void {
  const refusedGap = gapAt(pace, pace.struckAt);
  if (refusedGap && pace.strikes === 1 && !pace.announced) {
    pace.gapMs = refusedGap * 1.25;
    pace.halvingMs = Math.max(8000, 20 * refusedGap);
  } else {
    // One announced pause is no pattern yet.
    const learns = pace.successes && (!pace.announced || now - (pace.recoveredAt ?? -Infinity) < 300_000);
    pace.gapMs = learns ? Math.min((now - pace.runStart) / pace.successes, 60_000) : 0;
    pace.halvingMs = Math.max(1000, now - pace.struckAt);
  }
  pace.recoveredAt = now;
  pace.strikes = 0;
}

export function learnPace(budget: Budget, { bucket }: Target, lease: Lease, outcome: Outcome): void {
  const { now } = budget;
  const { kind, retryAfterMs } = outcome;
  budget.paces[bucket] ??= {
    pausedUntil: lease.sentAt - 60_000,
    announced: false,
    runStart: now,
    successes: 0,
    answeredAt: now,
    doubts: 0,
    strikes: 0,
    struckAt: now,
    gapMs: 0,
    halvingMs: 1000,
    sent: [lease.sentAt, 0],
  };
  const pace = budget.paces[bucket];
  const isLull = now - pace.answeredAt > 2000 + 2 * pace.gapMs;
  // Ends a probe, even one answered within the millisecond.
  if (lease.sentAt >= pace.sent[0] || !pace.strikes) pace.answeredAt = now;

  if (kind === 'answered') {
    const recovers = pace.strikes && lease.sentAt >= pace.pausedUntil;
    if (recovers) recover(pace, now);
    if (recovers || (!pace.strikes && (isLull || !pace.successes || now - pace.runStart > 120_000))) {
      pace.runStart = now;
      pace.successes = pace.doubts = 0;
    }
    pace.successes += lease.weight;
  } else if (kind === 'refused') {
    if (retryAfterMs !== 0) strike(pace, lease, now, retryAfterMs);
  } else if (kind === 'suspect') {
    // A server that has not just been answering is down, not limiting; and one failure is only bad luck.
    if (isLull && !pace.strikes) pace.successes = 0;
    if (pace.strikes >= MOST_DOUBTFUL_STRIKES && lease.sentAt >= pace.pausedUntil) {
      pace.strikes = pace.successes = pace.gapMs = 0;
    }
    if (pace.successes && ++pace.doubts > 1) strike(pace, lease, now, undefined);
  }
}
