import { ROUNDING } from '../scheduler/budget/log.js';
import { rateRemaining } from '../scheduler/budget/rates.js';
import { presentOf, type Waiting, waitingFor } from '../scheduler/status.js';
import { jobWait } from './admission.js';
import type { Dispatcher } from './dispatcher.js';
import { quotaLeft } from './quota.js';

/** Whether a job scheduled now would wait, and why. */
export interface LimiterStatus extends Waiting {
  queued: number;
  running: number;
  /** The weight that the rates and `quota`, a parent's included, would let start now. Infinity if there are none. */
  remaining: number;
  /** Whether other processes or tabs use the same budget. */
  shared: boolean;
}

function longerWait(own: Waiting, { reason, waitMs = 0, until }: Waiting = {}): Waiting {
  if (!reason || (own.reason && waitMs <= (own.waitMs ?? 0))) return own;
  return { reason: 'parent', ...(until && { waitMs, until }) };
}

export function statusOf(dispatcher: Dispatcher, weight: number): LimiterStatus {
  const load = dispatcher.load();
  const { settings, parent } = dispatcher.family;
  const budget = presentOf(dispatcher.budget);
  const above = parent && statusOf(parent(), weight);
  const own = waitingFor(jobWait(budget, settings, weight), budget);
  return {
    ...(dispatcher.paused ? { reason: 'paused' } : longerWait(own, above)),
    ...load,
    remaining: Math.min(
      above?.remaining ?? Infinity,
      Math.max(0, Math.floor(quotaLeft(budget, settings.quota) + ROUNDING)),
      ...settings.rate.map((rule) => rateRemaining(budget, rule)),
    ),
  };
}
