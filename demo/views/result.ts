import type { Row } from '../lookup.js';
import { type Share, sharesOf, summarise } from '../statistics.js';
import { colourOf } from './colours.js';
import { bar, byId, element } from './dom.js';
import { percent } from './format.js';

const TOP_COUNT = 3;

function topItem({ language, share }: Share, largest: number): HTMLElement {
  return element(
    'li',
    '',
    element('span', '', language),
    element('strong', '', percent(share)),
    bar(share / largest, colourOf(language)),
  );
}

function chartItem({ language, share }: Share): HTMLElement {
  const item = element('li', '', `${language} `, element('span', 'muted', percent(share)));
  item.style.setProperty('--colour', colourOf(language));
  return item;
}

/** A gap ends each slice, since two languages may have much the same colour. */
function ringGradient(shares: Share[]): string {
  let end = 0;
  const slices = shares.map(({ language, share }) => {
    end += share;
    return `${colourOf(language)} 0 ${end - Math.min(0.005, share / 2)}turn, transparent 0 ${end}turn`;
  });
  return slices.length ? `conic-gradient(${slices.join()})` : '';
}

function languagesText({ repository, bytes, problem }: Row): string {
  if (problem) return problem;
  if (!bytes) return `${repository.language ?? 'Unknown'} (waiting for bytes)`;
  return (
    sharesOf(Object.entries(bytes))
      .map(({ language, share }) => `${language} ${percent(share)}`)
      .join(', ') || 'No code'
  );
}

function tableRow(row: Row): HTMLElement {
  const { name, description } = row.repository;
  return element(
    'tr',
    '',
    element('td', '', element('strong', '', name), element('p', 'muted', description ?? '')),
    element('td', '', languagesText(row)),
  );
}

function problemItems(rows: Row[]): HTMLElement[] {
  return [...new Set(rows.flatMap(({ problem }) => problem ?? []))].map((problem) => {
    const names = rows.filter((row) => row.problem === problem).map(({ repository }) => repository.name);
    return element('li', '', element('strong', '', `${problem}: `), names.join(', '));
  });
}

export function showResult(user: string, rows: Row[], isSample: boolean): void {
  const { shares, coverage } = summarise(rows);
  byId('result').hidden = !rows.length;
  byId('placeholder').hidden = rows.length > 0;
  byId('result-title').textContent = `Top languages of ${user}`;
  byId('sample-badge').hidden = !isSample;
  byId('coverage').textContent = coverage;
  const progress = byId<HTMLProgressElement>('progress');
  progress.max = rows.length || 1;
  progress.value = rows.filter((row) => row.bytes || row.problem).length;
  progress.hidden = progress.value === progress.max;
  byId('ring').style.background = ringGradient(shares);
  byId('top').replaceChildren(...shares.slice(0, TOP_COUNT).map((share) => topItem(share, shares[0]?.share || 1)));
  byId('chart').replaceChildren(...shares.slice(TOP_COUNT).map(chartItem));
  byId('problems').replaceChildren(...problemItems(rows));
  byId('repositories').replaceChildren(...rows.map(tableRow));
}
