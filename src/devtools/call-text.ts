import type { CallRecord, Phase } from './call-log.js';
import { duration, plural } from './format.js';
import { WAIT_REASONS } from './wait-reasons.js';

export type Span = Phase & { ms: number };

export const spansOf = ({ phases, end }: CallRecord, now: number): Span[] =>
  phases.map((phase, index) => ({ ...phase, ms: (phases[index + 1]?.start ?? end ?? now) - phase.start }));

function stateOf({ end, result, attempts }: CallRecord, spans: Span[]): string {
  const last = spans.at(-1);
  if (end === undefined) {
    if (last?.kind === 'network') return 'in flight';
    return last?.reason ? `queued for ${WAIT_REASONS[last.reason].label}` : 'queued';
  }
  const waits = spans.filter(({ reason }) => reason).sort((a, b) => b.ms - a.ms);
  const waitedMs = waits.reduce((sum, { ms }) => sum + ms, 0);
  return [
    last?.kind === 'refused' ? `refused: ${result}` : result,
    attempts > 1 && `${attempts} attempts`,
    waits[0]?.reason && `queued ${duration(waitedMs)} for ${WAIT_REASONS[waits[0].reason].label}`,
  ]
    .filter(Boolean)
    .join(' · ');
}

/** A call's kind and its state, or how it ended, in one line. */
export const summaryOf = (call: CallRecord, spans: Span[]): string =>
  (call.isJob ? 'job · ' : '') + stateOf(call, spans);

function attemptStep({ kind, attempt, outcome, ms }: Span, isCurrent: boolean): string {
  if (isCurrent) return `Attempt ${attempt}: in flight, ${duration(ms)} so far.`;
  // Where the cache answers in the end, no event gives the attempt's status.
  const verdict = kind === 'refused' ? ', refused by a rate limit' : '';
  return `Attempt ${attempt}: ${outcome ?? 'ended'} after ${duration(ms)}${verdict}.`;
}

function stepOf(span: Span, isCurrent: boolean): string | undefined {
  const { kind, reason, attempt, outcome, ms } = span;
  if (attempt) return attemptStep(span, isCurrent);
  const waited = isCurrent ? `Waiting, ${duration(ms)} so far` : `Waited ${duration(ms)}`;
  if (reason) return `${waited}: ${WAIT_REASONS[reason].explanation}.`;
  if (kind === 'cache') return 'Answered from the cache.';
  if (kind === 'refused') return "Gave up: the server's limit lasts longer than the call may wait.";
  if (kind === 'network') return `Shared the request of an identical call: ${outcome} after ${duration(ms)}.`;
  // Every attempt passes through the queue, which is no news unless it is there now.
  return isCurrent ? 'In the queue.' : undefined;
}

/** What has happened to a call, with a sentence for each wait and attempt. */
export function stepsOf({ end, errorName, omittedPhases }: CallRecord, spans: Span[]): string[] {
  const [first, ...rest] = spans.map((span) => stepOf(span, end === undefined && span === spans.at(-1)));
  const steps = [
    first,
    omittedPhases > 0 && `${plural(omittedPhases, 'step')} not kept.`,
    ...rest,
    errorName && (errorName === 'cancelled' ? 'The call was cancelled.' : `The call failed with ${errorName}.`),
  ].filter((step): step is string => !!step);
  return steps.length ? steps : ['No request of its own has been sent.'];
}
