import { rateRemaining } from '../scheduler/budget/rates.js';
import { presentOf, type Waiting, waitingFor } from '../scheduler/status.js';
import { jobWait } from './admission.js';
import type { Dispatcher } from './dispatcher.js';

export interface LimiterStatus extends Waiting {
  queued: number;
  running: number;
  /** The weight that the rates, a parent's included, would let start now. Infinity if there are none. */
  remaining: number;
  /** Whether other processes draw on the same budget. */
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
    remaining: Math.min(above?.remaining ?? Infinity, ...settings.rate.map((rule) => rateRemaining(budget, rule))),
  };
}
