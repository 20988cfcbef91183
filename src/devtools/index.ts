import type { Client } from '../client/create-client.js';
import { internalsOf } from '../client/internals.js';
import { rejectOption } from '../common/options.js';
import { type Timer, unref } from '../common/timer.js';
import { connectControls, drawPanel } from './controls.js';
import { rememberFolded, wasFolded } from './folded-state.js';
import { type DevtoolsOptions, isElement, readCorner } from './options.js';
import { Panel } from './panel.js';
import { draw, part, view } from './views/dom.js';
import { addStyles } from './views/styles.js';

export type { DevtoolsOptions };

const DRAW_EVERY_MS = 250;
const READ_EVERY_MS = 1000;

/** Runs a task now, and again each time that long after it has ended. Returns the function that stops it. */
function repeat(task: () => unknown, everyMs: number): () => void {
  let timer: Timer | undefined;
  let isStopped = false;
  async function run(): Promise<void> {
    try {
      await task();
    } finally {
      if (!isStopped) {
        timer = setTimeout(run, everyMs);
        unref(timer);
      }
    }
  }
  run();
  return () => {
    isStopped = true;
    clearTimeout(timer);
  };
}

/**
 * Shows a panel with a client's rate limits, its calls and why they wait, and its cache. A floating panel starts open,
 * and after a reload is open or folded as it was left. Where there is no page, as on a server, this does nothing.
 *
 * @param client `limitedFetch`, or a client from `createLimitedFetch`.
 * @param place Options for a floating panel, or an element to put the panel in. By default it floats at the bottom left.
 * @returns A function that removes the panel.
 *
 * @example
 * ```js
 * import { limitedFetch } from 'limited-fetch';
 * import { mountDevtools } from 'limited-fetch/devtools';
 *
 * const unmount = mountDevtools(limitedFetch, { position: 'top-right' });
 * ```
 */
export function mountDevtools(client: Client, place: DevtoolsOptions | Element | ShadowRoot = {}): () => void {
  if (!client || !internalsOf(client))
    rejectOption('client', 'limitedFetch, or what createLimitedFetch returns', client);
  const element = isElement(place) ? place : undefined;
  const corner = element ? undefined : readCorner(place);
  const page = element?.ownerDocument ?? globalThis.document;
  if (!page) return () => {};

  const { name } = internalsOf(client).settings();
  const title = `limited-fetch devtools${name === 'default' ? '' : `: ${name}`}`;
  const host = page.createElement('limited-fetch-devtools');
  const root = host.attachShadow({ mode: 'open' });
  const frame = root.appendChild(page.createElement('div'));
  addStyles(root);
  const details = part('details', part('summary', part('h2', title)), part('div.content'));
  const section = corner ? `section.panel.floating.${corner}` : 'section.panel';
  draw(frame, [view(section, { 'aria-label': title, lang: 'en' }, details)]);
  const disclosure = root.querySelector('details')!;
  disclosure.open = !corner || !wasFolded(page, name);
  (element ?? page.body ?? page.documentElement).append(host);

  const panel = new Panel(client);
  const isSeen = (): boolean => disclosure.open && host.isConnected && !page.hidden;
  const redraw = (): void => drawPanel(root, panel);
  redraw();
  connectControls(root, panel);
  const stops = [
    repeat(() => isSeen() && redraw(), DRAW_EVERY_MS),
    repeat(() => isSeen() && panel.readStores(), READ_EVERY_MS),
  ];

  disclosure.addEventListener('toggle', () => {
    if (corner) rememberFolded(page, name, !disclosure.open);
    redraw();
  });

  return () => {
    for (const stop of stops) stop();
    panel.stop();
    host.remove();
  };
}
