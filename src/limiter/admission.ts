import { rateWait } from '../scheduler/budget/admission.js';
import { countRunning } from '../scheduler/budget/owners.js';
import type { Budget, Wait } from '../scheduler/budget/record.js';
import type { Settings } from './options.js';

const FULL: Wait = { reason: 'concurrency', until: Infinity };

/** What a limiter's own limits hold against a job. */
export function jobWait(budget: Budget, settings: Settings, weight: number): Wait | undefined {
  return rateWait(budget, settings, weight) ?? (countRunning(budget) >= settings.concurrency ? FULL : undefined);
}
