import type { Row } from '../lookup.js';
import { type Share, sharesOf, summarise } from '../statistics.js';
import { colourOf } from './colours.js';
import { bar, byId, element } from './dom.js';
import { percent } from './format.js';

function topItem({ language, share }: Share): HTMLElement {
  const item = element('li', '', element('strong', '', percent(share)), language);
  item.style.borderColor = colourOf(language);
  return item;
}

function chartItem({ language, share }: Share, largest: number): HTMLElement {
  return element(
    'li',
    '',
    element('span', '', language),
    bar(share / largest, colourOf(language)),
    element('span', '', percent(share)),
  );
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

export function showResult(user: string, rows: Row[]): void {
  const { shares, coverage } = summarise(rows);
  byId('result').hidden = !rows.length;
  byId('placeholder').hidden = rows.length > 0;
  byId('result-title').textContent = `Top languages of ${user}`;
  byId('coverage').textContent = coverage;
  const progress = byId<HTMLProgressElement>('progress');
  progress.max = rows.length || 1;
  progress.value = rows.filter((row) => row.bytes || row.problem).length;
  byId('top').replaceChildren(...shares.slice(0, 3).map(topItem));
  byId('chart').replaceChildren(...shares.map((share) => chartItem(share, shares[0]?.share || 1)));
  byId('problems').replaceChildren(...problemItems(rows));
  byId('repositories').replaceChildren(...rows.map(tableRow));
}
