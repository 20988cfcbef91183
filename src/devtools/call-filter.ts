import type { CallRecord } from './call-log.js';
import { WAIT_REASONS } from './wait-reasons.js';

/** Times are left out, or "200" would find every call that waited 200 ms. */
function searchableText({ method, host, path, result, phases }: CallRecord): string {
  const history = phases.flatMap(({ kind, reason, outcome }) => [
    reason && `queued for ${WAIT_REASONS[reason].label}`,
    (kind === 'refused' || kind === 'failed') && kind,
    outcome,
  ]);
  return [method, host + path, result, ...history].filter(Boolean).join(' ').toLowerCase();
}

/** The calls that have every word of the filter. Records hold only what is shown, so it cannot find a hidden value. */
export function filterCalls(calls: CallRecord[], filter: string): CallRecord[] {
  const words = filter.toLowerCase().match(/\S+/g);
  if (!words) return calls;
  return calls.filter((call) => {
    const text = searchableText(call);
    return words.every((word) => text.includes(word));
  });
}
