import { filterCalls } from '../call-filter.js';
import type { CallRecord, PhaseKind } from '../call-log.js';
import { spansOf, stepsOf, summaryOf } from '../call-text.js';
import { duration } from '../format.js';
import { WAIT_REASONS } from '../wait-reasons.js';
import { part, scroller, type View, view } from './dom.js';

/** After so long with no call, the next ones get an axis of their own, where their bars are wide enough to read. */
const QUIET_MS = 3000;
const AXIS_STEPS = 4;

const KINDS: PhaseKind[] = ['queued', 'network', 'cache', 'refused', 'failed'];

interface Burst {
  start: number;
  end: number;
  calls: CallRecord[];
}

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

function row(call: CallRecord, isOpen: boolean, from: number, axisMs: number, now: number): View {
  const { id, method, host, path } = call;
  const spans = spansOf(call, now);
  const percent = (ms: number): string => `${((100 * ms) / axisMs).toFixed(2)}%`;
  const bars = spans.map(({ kind, start, ms, reason }) =>
    view(`span.bar.${kind}`, {
      style: `left: ${percent(start - from)}; width: ${percent(ms)}`,
      title: `${kind} ${duration(ms)}${reason ? ` for ${WAIT_REASONS[reason].label}` : ''}`,
    }),
  );
  return part(
    'li.call',
    view(
      'button.row',
      { type: 'button', 'data-call': `${id}`, 'aria-expanded': `${isOpen}` },
      part(
        'span.label',
        view('span.url', { title: host + path }, `${method} ${path}`),
        part('span.muted', summaryOf(call, spans)),
      ),
      view('span.track', { 'aria-hidden': 'true' }, ...bars),
    ),
    isOpen &&
      part('div.steps', part('p', host + path), part('ol', ...stepsOf(call, spans).map((step) => part('li', step)))),
  );
}

function burstView({ start, end, calls }: Burst, opened: WeakSet<CallRecord>, now: number): View {
  const stepMs = stepFor(end - start);
  const ticks = Array.from({ length: AXIS_STEPS + 1 }, (_, n) => part('span', n ? duration(n * stepMs) : '0'));
  const time = new Date(performance.timeOrigin + start).toLocaleTimeString();
  const hosts = [...new Set(calls.map(({ host }) => host))].join(', ');
  return part(
    'div',
    part('div.row.axis', part('div.label', part('span.url', `${time} · ${hosts}`)), part('div.ticks', ...ticks)),
    part('ol', ...calls.map((call) => row(call, opened.has(call), start, stepMs * AXIS_STEPS, now))),
  );
}

const FILTER_ATTRIBUTES = {
  type: 'search',
  'aria-label': 'Filter calls',
  placeholder: 'Filter by URL, status or reason',
  autocomplete: 'off',
  spellcheck: 'false',
};

export function waterfall(calls: CallRecord[], filter: string, opened: WeakSet<CallRecord>): View[] {
  const now = performance.now();
  const shown = filterCalls(calls, filter);
  const legend = KINDS.map((kind) => part('li', part(`span.swatch.${kind}`), kind));
  const bursts = burstsOf(shown, now).map((burst) => burstView(burst, opened, now));
  const whyEmpty = calls.length
    ? 'No call matches the filter.'
    : 'No calls yet. Each will show here with the time it waited, and why.';
  return [
    part(
      'div.spread.tools',
      view('input', FILTER_ATTRIBUTES),
      view('ul.legend', { 'aria-label': 'Legend' }, ...legend),
    ),
    shown.length ? scroller('div.waterfall', 'Waterfall of calls', part('div', ...bursts)) : part('p.empty', whyEmpty),
  ];
}
