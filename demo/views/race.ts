import { type Attempt, type Lane, type Runner, tallyOf } from '../race/lane.js';
import { byId, element } from './dom.js';
import { seconds } from './format.js';

type Lanes = Record<Runner, Lane>;

const SHORTEST_AXIS_MS = 3500;
const MOST_TICKS = 5;

function segment(kind: string, fromMs: number, toMs: number): HTMLElement {
  const created = element('span', kind);
  created.style.setProperty('--from', String(fromMs));
  created.style.setProperty('--to', String(toMs));
  return created;
}

function callRow(attempts: Attempt[], nowMs: number): HTMLElement {
  const requests = attempts.map(({ sentMs, answer }) => {
    if (!answer) return segment('in-flight', sentMs, nowMs);
    return segment(answer.status === 429 ? 'refused' : 'answered', sentMs, answer.atMs);
  });
  return element('div', '', segment('waiting', 0, attempts.at(-1)?.sentMs ?? nowMs), ...requests);
}

function scoreParts(lane: Lane): (Node | string)[] {
  const { answered, refused } = tallyOf(lane);
  if (!answered) return [`Sending ${lane.calls.length} calls…`];
  return [element('strong', refused ? 'refused' : 'answered', `${answered} of ${lane.calls.length}`), ' answered'];
}

function plotNote(lane: Lane): HTMLElement {
  const { answered, refused, lastAnswerMs } = tallyOf(lane);
  if (refused) return element('p', 'refused', element('strong', '', `${refused} refused`), 'with a 429');
  if (answered < lane.calls.length) return element('p', '', element('strong', '', 'Measuring…'));
  return element('p', 'answered', element('strong', '', 'No 429s'), `done in ${seconds(lastAnswerMs)}`);
}

function ticks(axisMs: number): HTMLElement[] {
  const stepMs = Math.ceil(axisMs / MOST_TICKS / 1000) * 1000;
  return Array.from({ length: Math.ceil(axisMs / stepMs) }, (_, index) => {
    const tick = element('span', 'tick', index ? `${(index * stepMs) / 1000} s` : 'Start');
    tick.style.setProperty('--from', String(index * stepMs));
    return tick;
  });
}

export function showRace(lanes: Lanes, nowMs: number): void {
  const axisMs = Math.max(SHORTEST_AXIS_MS, nowMs);
  byId('race').style.setProperty('--axis', String(axisMs));
  byId('race-axis').replaceChildren(...ticks(axisMs));
  for (const [runner, lane] of Object.entries(lanes)) {
    const frame = byId(`race-${runner}`);
    frame.querySelector('.score')?.replaceChildren(...scoreParts(lane));
    frame.querySelector('.plot')?.replaceChildren(...lane.calls.map((call) => callRow(call, nowMs)), plotNote(lane));
  }
}

function inWords(lane: Lane): string {
  const { answered, refused, lastAnswerMs } = tallyOf(lane);
  return `${answered} answered and ${refused} refused, in ${seconds(lastAnswerMs)}`;
}

/** The timelines in words, for a screen reader. */
export function showVerdict({ plain, limited }: Lanes): void {
  byId('race-verdict').textContent = `fetch: ${inWords(plain)}. limitedFetch: ${inWords(limited)}.`;
}
