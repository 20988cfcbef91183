import type { Settings } from '../call/options.js';
import type { Quota } from '../learned/quotas/reach.js';
import { learnedOf, prune } from '../learned/record.js';
import type { Pace } from '../learned/silent/pace.js';
import type { Pause } from '../learned/silent/pause.js';
import { type Reach, appliesTo as scopeOf } from '../learned/silent/reach.js';
import { DEFAULT_CONCURRENCY } from '../rules/jobs.js';
import { type Allowance, keptOf, roomIn } from '../scheduler/budget/allowance.js';
import type { Budget } from '../scheduler/budget/record.js';
import { presentOf } from '../scheduler/status.js';
import { allowancesFor, keptShareOf } from '../throttle/kept-room.js';
import type { CallTicket } from '../throttle/ticket.js';
import { duration, plural, timeLeft } from './format.js';
import type { RouteNames } from './route-names.js';

const MOST_ROUTES = 4;

/** One limit, in words. */
export interface LimitLine {
  title: string;
  figure: string;
  detail?: string | undefined;
  appliesTo: string;
  /** The part of a quota that is left, from 0 to 1. */
  share?: number | undefined;
  /** It keeps calls back right now. */
  isHolding?: boolean;
}

const EVERY_CALL = 'every call to this server';

function routesOf({ routes: hashes, bucket }: Reach, names: RouteNames): string {
  if (bucket) return 'calls that your bucket option groups together';
  const routes = names.nameAll(hashes.map((route) => route.split(' ')[0]!));
  const more = routes.length > MOST_ROUTES ? ` and ${routes.length - MOST_ROUTES} more` : '';
  return routes.slice(0, MOST_ROUTES).join(', ') + more || 'URLs that are not known yet';
}

/** Identities are told apart by a number, so that not even the hash of a credential is shown. */
function callersOf({ identities: own }: Reach, identities: string[]): string {
  if (!identities.length) return '';
  if (own.length > 1) return `, with ${own.length} API keys or tokens`;
  return own[0] ? `, with API key or token #${identities.indexOf(own[0]) + 1}` : ', with no API key or token';
}

function quotaLine({ name, limit, remaining, endsAt }: Quota, now: number, appliesTo: string): LimitLine {
  // A name is the server's own word, if any, joined to that of the header and the hash of a partition key.
  const title = `Quota ${name.replace(/;pk=.*|(-x)?-rate-?limit/g, ' ').replace(/[\s"-]+/g, ' ')}`.trim();
  if (endsAt <= now)
    return { title, appliesTo, figure: limit ? `${limit} allowed` : 'size unknown', detail: 'has reset' };
  return {
    title,
    appliesTo,
    figure: `${remaining}${limit ? ` of ${limit}` : ''} left`,
    detail: `resets in ${timeLeft(endsAt - now)}`,
    share: limit && Math.min(1, remaining / limit),
    isHolding: !remaining,
  };
}

const reachOf = ({ bucket, members }: Quota): Reach => ({
  bucket,
  routes: members.map(({ route }) => route),
  identities: [...new Set(members.map(({ identity }) => identity))],
});

function pauseLine({ kind, endsAt, refusals }: Pause, now: number, appliesTo: string): LimitLine {
  const isHolding = endsAt > now;
  const guess = `a guess, after ${plural(refusals, kind === 'failing' ? 'failed call' : 'refused call')}`;
  const detail = kind === 'ordered' || kind === 'unavailable' ? 'as the server asked' : guess;
  return {
    title: 'Pause',
    figure: isHolding ? `${timeLeft(endsAt - now)} left` : 'over',
    detail,
    appliesTo,
    isHolding,
  };
}

function paceLine({ gap, burst, windowMs }: Pace, appliesTo: string): LimitLine {
  const figure = gap ? `a call every ${duration(gap.ms)}` : `${plural(burst, 'call')} in ${duration(windowMs)}`;
  return { title: 'Estimated limit', figure, detail: 'from the calls that were refused', appliesTo };
}

/** The room that a waiting job is leaving, under each limit of a known size. */
export function keptLines(stored: Budget | undefined, settings: Settings, queued: CallTicket[]): LimitLine[] {
  const budget = presentOf(stored);
  const job = queued.find(({ call }) => keptShareOf(budget, call));
  if (!job) return [];
  const keptIn = (allowance: Allowance): number => keptOf(allowance, keptShareOf(budget, job.call));
  const allowances = allowancesFor(budget, settings, job.target).filter(keptIn);
  return [...new Map(allowances.map((each) => [`${each.reason} ${each.size}`, each])).values()].map((allowance) => ({
    title: 'Room kept',
    figure: `${Math.max(0, Math.min(keptIn(allowance), Math.floor(roomIn(allowance))))} of ${allowance.size}`,
    detail: 'a job leaves this much for now',
    appliesTo: 'lone calls',
  }));
}

/** What an origin's answers have taught the client. Limits that keep calls back come first. */
export function learnedLines(stored: Budget | undefined, { concurrency }: Settings, names: RouteNames): LimitLine[] {
  const budget = presentOf(stored);
  const { now } = budget;
  const learned = learnedOf(budget);
  prune(learned, now);
  const { quotas, pauses, paces, width } = learned;
  const reaches = [...quotas.map(reachOf), ...pauses, ...paces];
  const identities = [...new Set(reaches.flatMap((reach) => reach.identities).filter(Boolean))].sort();
  const whom = (reach: Reach, routes = routesOf(reach, names)): string => routes + callersOf(reach, identities);
  const whomBySilent = (reach: Reach): string => {
    const scope = reach.bucket ? 'route' : scopeOf(reach);
    return scope === 'origin' ? EVERY_CALL : whom(reach, scope === 'identity' ? 'every URL' : undefined);
  };
  const inOrder = <T extends { id: string }>(limits: T[]): T[] => limits.sort((a, b) => a.id.localeCompare(b.id));
  const lines = [
    ...inOrder(pauses).map((pause) => pauseLine(pause, now, whomBySilent(pause))),
    ...inOrder(paces.filter(({ isProven }) => isProven)).map((pace) => paceLine(pace, whomBySilent(pace))),
    ...inOrder(quotas).map((quota) => quotaLine(quota, now, whom(reachOf(quota)))),
  ];
  if (concurrency === 'auto') {
    const figure = `${Math.floor(width?.calls ?? DEFAULT_CONCURRENCY)} at once`;
    lines.push({ title: 'Concurrency', figure, detail: 'adjusted automatically', appliesTo: EVERY_CALL });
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
