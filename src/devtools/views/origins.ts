import type { Internals } from '../../client/internals.js';
import { settingsFor } from '../../common/origins.js';
import { describeSettings, keptLines, type LimitLine, learnedLines } from '../limits.js';
import type { RouteNames } from '../route-names.js';
import { part, type View, view } from './dom.js';

const MOST_LINES = 8;

function limitView({ title, figure, detail, appliesTo, share, isHolding }: LimitLine): View {
  return part(
    isHolding ? 'li.limit.holding' : 'li.limit',
    part('p.spread', part('span', `${title}: `, part('strong', figure), ' '), part('span.muted', detail)),
    share !== undefined && part('div.meter', view('div', { style: `width: ${100 * share}%` })),
    part('p.muted', `Applies to ${appliesTo}`),
  );
}

export function originView(origin: string, { budgets, origins, settings }: Internals, names: RouteNames): View {
  const own = settingsFor(settings(), origin);
  const budget = budgets.peek(origin);
  const queued = origins.schedulers.get(origin)?.queue.all() ?? [];
  const lines = [...keptLines(budget, own, queued), ...learnedLines(budget, own, names)];
  const notes = [
    origins.isPaused(origin) && 'Your app has called pause().',
    lines.length > MOST_LINES && `And ${lines.length - MOST_LINES} more.`,
    !lines.length && 'No limit seen yet.',
    describeSettings(own) && `Your settings: ${describeSettings(own)}.`,
  ];
  return part(
    'li.origin',
    part('h4', origin),
    part('ul', ...lines.slice(0, MOST_LINES).map(limitView)),
    part('p.muted', notes.filter(Boolean).join(' ')),
  );
}
