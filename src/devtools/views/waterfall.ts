import type { CallRecord, Phase, PhaseKind } from '../call-log.js';
import { duration } from '../format.js';
import { part, scroller, type View, view } from './dom.js';

/** After so long with no call, the next ones get an axis of their own, where their bars are wide enough to read. */
const QUIET_MS = 3000;
const AXIS_STEPS = 4;

const KINDS: PhaseKind[] = ['queued', 'network', 'cache', 'refused', 'failed'];

const REASONS: Record<NonNullable<Phase['reason']>, string> = {
  paused: 'pause()',
  concurrency: 'concurrency',
  rate: 'your rate',
  'min-interval': 'your minInterval',
  'other-tab': 'another tab',
  parent: 'the parent limiter',
  'server-retry-after': "the server's Retry-After",
  'server-quota': "the server's quota",
  'server-no-timing': 'a pause after a refusal',
  'server-pace': "the server's pace",
  'server-overload': 'an overloaded server',
  'write-order': 'an earlier write',
  retry: 'a retry',
};

interface Burst {
  start: number;
  end: number;
  calls: CallRecord[];
}

type Span = Phase & { ms: number };

function burstsOf(calls: CallRecord[], now: number): Burst[] {
  const bursts: Burst[] = [];
  for (const call of calls) {
    const { start, end = now } = call;
    if (start > (bursts.at(-1)?.end ?? -Infinity) + QUIET_MS) bursts.push({ start, end, calls: [] });
    const burst = bursts.at(-1)!;
    burst.end = Math.max(burst.end, end);
    burst.calls.push(call);
  }
  return bursts;
}

/** The least round length whose steps cover the time. */
function stepFor(ms: number): number {
  const least = ms / AXIS_STEPS;
  const round = [5, 10, 25, 50, 100, 150, 250, 400, 600, 1000, 1500, 2000, 3000, 5000, 8000, 15_000, 30_000];
  return round.find((step) => step >= least) ?? Math.ceil(least / 60_000) * 60_000;
}

function describe({ end, result, attempts }: CallRecord, spans: Span[]): string {
  const last = spans.at(-1);
  if (end === undefined) {
    if (last?.kind === 'network') return 'in flight';
    return last?.reason ? `queued for ${REASONS[last.reason]}` : 'queued';
  }
  const waits = spans.filter(({ reason }) => reason).sort((a, b) => b.ms - a.ms);
  const waitedMs = waits.reduce((sum, { ms }) => sum + ms, 0);
  return [
    last?.kind === 'refused' ? `refused: ${result}` : result,
    attempts > 1 && `${attempts} attempts`,
    waits[0]?.reason && `queued ${duration(waitedMs)} for ${REASONS[waits[0].reason]}`,
  ]
    .filter(Boolean)
    .join(' · ');
}

function row(call: CallRecord, from: number, axisMs: number, now: number): View {
  const { method, host, path, phases, end = now } = call;
  const spans = phases.map((phase, index) => ({ ...phase, ms: (phases[index + 1]?.start ?? end) - phase.start }));
  const percent = (ms: number): string => `${((100 * ms) / axisMs).toFixed(2)}%`;
  const bars = spans.map(({ kind, start, ms, reason }) =>
    view(`span.bar.${kind}`, {
      style: `left: ${percent(start - from)}; width: ${percent(ms)}`,
      title: `${kind} ${duration(ms)}${reason ? ` for ${REASONS[reason]}` : ''}`,
    }),
  );
  return part(
    'li.call',
    part(
      'div.label',
      view('span.url', { title: host + path }, `${method} ${path}`),
      part('span.muted', describe(call, spans)),
    ),
    view('div.track', { 'aria-hidden': 'true' }, ...bars),
  );
}

function burstView({ start, end, calls }: Burst, now: number): View {
  const stepMs = stepFor(end - start);
  const ticks = Array.from({ length: AXIS_STEPS + 1 }, (_, n) => part('span', n ? duration(n * stepMs) : '0'));
  const time = new Date(performance.timeOrigin + start).toLocaleTimeString();
  const hosts = [...new Set(calls.map(({ host }) => host))].join(', ');
  return part(
    'div',
    part('div.call.axis', part('div.label', part('span.url', `${time} · ${hosts}`)), part('div.ticks', ...ticks)),
    part('ol', ...calls.map((call) => row(call, start, stepMs * AXIS_STEPS, now))),
  );
}

export function waterfall(calls: CallRecord[]): View[] {
  const now = performance.now();
  const legend = KINDS.map((kind) => part('li', part(`span.swatch.${kind}`), kind));
  const bursts = burstsOf(calls, now).map((burst) => burstView(burst, now));
  return [
    view('ul.legend', { 'aria-label': 'Legend' }, ...legend),
    calls.length
      ? scroller('div.waterfall', 'Waterfall of calls', part('div', ...bursts))
      : part('p.empty', 'No calls yet. Each will show here with the time it waited, and why.'),
  ];
}
