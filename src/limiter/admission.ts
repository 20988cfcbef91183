import { rateWait } from '../scheduler/budget/admission.js';
import { ROUNDING } from '../scheduler/budget/log.js';
import { countRunning } from '../scheduler/budget/owners.js';
import type { Budget, Wait } from '../scheduler/budget/record.js';
import type { Settings } from './options.js';
import { quotaLeft } from './quota.js';
import { runningWeight } from './running-weight.js';

const FULL: Wait = { reason: 'concurrency', until: Infinity };
export const QUOTA_SPENT: Wait = { reason: 'rate', until: Infinity };

const isTooHeavyNow = (budget: Budget, { maxRunningWeight }: Settings, weight: number): boolean =>
  maxRunningWeight < Infinity && runningWeight(budget) + weight > maxRunningWeight + ROUNDING;

/** What a limiter's own limits hold against a job. */
export function jobWait(
  budget: Budget,
  settings: Settings,
  weight: number,
  running = countRunning(budget),
): Wait | undefined {
  if (weight && weight > quotaLeft(budget, settings.quota) + ROUNDING) return QUOTA_SPENT;
  const isFull = running >= settings.concurrency || isTooHeavyNow(budget, settings, weight);
  return rateWait(budget, settings, weight) ?? (isFull ? FULL : undefined);
}

/** The error for a job that could not run even alone. */
export function tooHeavyError({ maxRunningWeight }: Settings, weight: number): RangeError | undefined {
  if (weight <= maxRunningWeight) return;
  return new RangeError(
    `limited-fetch: weight ${weight} never fits a maxRunningWeight of ${maxRunningWeight}. Lower the weight.`,
  );
}
