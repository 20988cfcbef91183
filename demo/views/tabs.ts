import type { Arrival } from '../tabs/server.js';
import { byId, element } from './dom.js';

type Kind = 'own' | 'other' | 'refused';

const LABELS: Record<Kind, string> = { own: 'This tab', other: 'Other tabs', refused: 'Refused' };
const FEWEST_COLUMNS = 6;

function bySecond(arrivals: Arrival[]): Arrival[][] {
  const firstAt = Math.min(...arrivals.map(({ at }) => at));
  const secondOf = ({ at }: Arrival): number => Math.floor((at - firstAt) / 1000);
  const length = Math.max(FEWEST_COLUMNS, ...arrivals.map((arrival) => secondOf(arrival) + 1));
  return Array.from({ length }, (_, second) => arrivals.filter((arrival) => secondOf(arrival) === second));
}

function column(kinds: Kind[], second: number): HTMLElement {
  const blocks = kinds.map((kind) => element('span', `block ${kind}`));
  return element('li', '', `${second + 1} s`, element('span', 'unseen', `: ${kinds.length} calls`), ...blocks);
}

/** Empty until every tab that the server has heard from is done. */
function verdict(arrivals: Arrival[], callsPerTab: number): string {
  const tabs = new Set(arrivals.map(({ tab }) => tab)).size;
  const refused = arrivals.filter(({ isRefused }) => isRefused).length;
  const answered = arrivals.length - refused;
  if (!tabs || answered < tabs * callsPerTab) return '';
  const busiest = Math.max(...bySecond(arrivals).map(({ length }) => length));
  const senders = tabs === 1 ? 'one tab' : `${tabs} tabs`;
  return `${answered} calls from ${senders}, at most ${busiest} a second, ${refused || 'none'} refused.`;
}

export function showArrivals(arrivals: Arrival[], ownTab: string, callsPerTab: number): void {
  function kindOf({ tab, isRefused }: Arrival): Kind {
    if (isRefused) return 'refused';
    return tab === ownTab ? 'own' : 'other';
  }
  const totals = Object.entries(LABELS).flatMap(([kind, label]) => {
    const { length } = arrivals.filter((arrival) => kindOf(arrival) === kind);
    return length ? element('li', kind, `${label}: ${length}`) : [];
  });
  byId('tabs-diagram').hidden = true;
  byId('tabs-log').hidden = false;
  byId('tabs-run').hidden = false;
  byId('tabs-seconds').replaceChildren(...bySecond(arrivals).map((each, second) => column(each.map(kindOf), second)));
  byId('tabs-totals').replaceChildren(...totals);
  byId('tabs-verdict').textContent = verdict(arrivals, callsPerTab);
}
