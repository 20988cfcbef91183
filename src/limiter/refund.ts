import { ROUNDING } from '../scheduler/budget/log.js';
import type { Budget, Lease } from '../scheduler/budget/record.js';

/** Takes a job that was admitted but never started off every meter. */
export function refund({ meters, now }: Budget, { sentAt, weight }: Lease): void {
  for (const meter of Object.values(meters)) {
    const { kind, log, spanMs, tokenMs } = meter;
    // What has refilled since may have been spent again.
    if (kind === 'bucket') meter.fullAt -= Math.max(0, weight * tokenMs - (now - sentAt));
    else if (now < sentAt + spanMs) {
      const index = log.findIndex(([at]) => (kind === 'fixed' ? at <= sentAt : at >= sentAt));
      const entry = log[index];
      if (!entry) continue;
      entry[1] -= weight;
      if (entry[1] < ROUNDING) log.splice(index, 1);
    }
  }
}
