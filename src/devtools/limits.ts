import type { Settings } from '../call/options.js';
import type { Budget } from '../scheduler/budget/record.js';
import { DEFAULT_CONCURRENCY } from '../scheduler/learned/concurrency.js';
import { paceAppliesTo } from '../scheduler/learned/pace-wait.js';
import type { Limit, Pace, Quota } from '../scheduler/learned/types.js';
import { presentOf } from '../scheduler/status.js';
import { duration, plural, timeLeft } from './format.js';
import type { RouteNames } from './route-names.js';

const MOST_ROUTES = 4;

/** One limit, in words. */
export interface LimitLine {
  title: string;
  figure: string;
  detail?: string | undefined;
  holds?: string;
  /** The part of a quota that is left, from 0 to 1. */
  share?: number | undefined;
  /** It keeps calls back right now. */
  isHolding?: boolean;
}

const EVERY_CALL = 'every call to this origin';

function routesOf({ members, bucket }: Limit, names: RouteNames): string {
  if (bucket) return 'the calls of one bucket';
  const routes = names.nameAll(members.map(({ route }) => route));
  const more = routes.length > MOST_ROUTES ? ` and ${routes.length - MOST_ROUTES} more` : '';
  return routes.slice(0, MOST_ROUTES).join(', ') + more || 'routes that are not known yet';
}

/** Identities are told apart by a number, so that not even the hash of a credential is shown. */
function callersOf({ members }: Limit, identities: string[]): string {
  const own = [...new Set(members.map(({ identity }) => identity))];
  if (own.length > 1) return `for ${own.length} identities`;
  return own[0] ? `for identity ${identities.indexOf(own[0]) + 1}` : 'without credentials';
}

function quotaLine({ name, limit, remaining, endsAt }: Quota, now: number, holds: string): LimitLine {
  // A name is the server's own word, if any, joined to that of the header and the hash of a partition key.
  const title = `Quota ${name.replace(/;pk=.*|(-x)?-rate-?limit/g, ' ').replace(/[\s"-]+/g, ' ')}`.trim();
  if (endsAt <= now)
    return { title, holds, figure: limit ? `${limit} in a window` : 'size unknown', detail: 'has reset' };
  return {
    title,
    holds,
    figure: `${remaining}${limit ? ` of ${limit}` : ''} left`,
    detail: `resets in ${timeLeft(endsAt - now)}`,
    share: limit && Math.min(1, remaining / limit),
    isHolding: !remaining,
  };
}

function paceLines(pace: Pace, now: number, holds: string): LimitLine[] {
  const { pause, estimate, endsAt } = pace;
  const lines: LimitLine[] = [];
  if (pause && !pace.pause?.isGivenUp) {
    const isHolding = endsAt > now;
    const detail = pause.isAnnounced ? 'as the server asked' : `a guess, after ${plural(pause.refusals, 'refusal')}`;
    const figure = isHolding ? `${timeLeft(endsAt - now)} left` : 'over';
    lines.push({ title: 'Pause', figure, detail, holds, isHolding });
  }
  if (estimate) {
    const { gap, burst, window } = estimate;
    const inWindow = burst ? `${plural(burst, 'call')} in ${duration(window.workedMs)}` : 'being measured';
    const figure = gap ? `a call every ${duration(gap.workedMs)}` : inWindow;
    lines.push({ title: 'Pace', figure, detail: 'estimated from refusals', holds });
  }
  return lines;
}

/** What an origin's answers have taught the client. Limits that keep calls back come first. */
export function learnedLines(stored: Budget | undefined, { concurrency }: Settings, names: RouteNames): LimitLine[] {
  const { learned, ceiling, now } = presentOf(stored);
  const { quotas = [], paces = [], width } = learned ?? {};
  const members = [...quotas, ...paces].flatMap((limit) => limit.members);
  const identities = [...new Set(members.flatMap(({ identity }) => identity || []))].sort();
  const whom = (limit: Limit, routes = routesOf(limit, names)): string => `${routes}, ${callersOf(limit, identities)}`;
  const whomByPace = (pace: Pace): string => {
    const reach = pace.bucket ? 'route' : paceAppliesTo(pace);
    return reach === 'origin' ? EVERY_CALL : whom(pace, reach === 'identity' ? 'every route' : undefined);
  };
  const inOrder = <T extends Limit>(limits: T[]): T[] => limits.sort((a, b) => a.id.localeCompare(b.id));
  const lines = [
    ...inOrder(paces).flatMap((pace) => paceLines(pace, now, whomByPace(pace))),
    ...inOrder(quotas).map((quota) => quotaLine(quota, now, whom(quota))),
  ];
  if (concurrency === 'auto') {
    const figure = `${width?.calls ?? DEFAULT_CONCURRENCY} at once`;
    lines.push({ title: 'Concurrency', figure, detail: "found by 'auto'", holds: EVERY_CALL });
  }
  if (ceiling) {
    const figure = `${Math.floor(ceiling.calls)} at once`;
    lines.push({ title: 'Overload', figure, detail: 'until the server recovers', holds: EVERY_CALL });
  }
  return lines.sort((a, b) => Number(!!b.isHolding) - Number(!!a.isHolding));
}

/** The limits that the app has set itself. */
export function describeSettings({ rate, minInterval, concurrency = DEFAULT_CONCURRENCY }: Settings): string {
  return [
    ...rate.map(({ kind, capacity, spanMs, tokenMs }) =>
      kind === 'bucket'
        ? `one every ${duration(tokenMs)} after a burst of ${capacity}`
        : `${capacity} in ${duration(spanMs)}`,
    ),
    ...(minInterval ? [`${duration(minInterval)} apart`] : []),
    ...(typeof concurrency === 'number' && concurrency < Infinity ? [`${concurrency} at once`] : []),
  ].join(', ');
}
