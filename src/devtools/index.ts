import type { Client } from '../client/create-client.js';
import { internalsOf } from '../client/internals.js';
import { rejectOption } from '../common/options.js';
import { type Timer, unref } from '../common/timer.js';
import { type Action, Panel } from './panel.js';
import { draw, part, view } from './views/dom.js';
import { addStyles } from './views/styles.js';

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
 * Shows a client's limits, calls and cache at the end of `element`, or else in a corner of the window. Returns the
 * function that takes the panel away. Where there is no page, as on a server, it does nothing.
 */
export function mountDevtools(client: Client, element?: Element | ShadowRoot): () => void {
  if (!client || !internalsOf(client))
    rejectOption('client', 'limitedFetch, or what createLimitedFetch returns', client);
  if (element !== undefined && !element?.ownerDocument) rejectOption('element', 'an element', element);
  const page = element?.ownerDocument ?? globalThis.document;
  if (!page) return () => {};

  const { name } = internalsOf(client).settings();
  const title = `limited-fetch devtools${name === 'default' ? '' : `: ${name}`}`;
  const host = page.createElement('limited-fetch-devtools');
  const root = host.attachShadow({ mode: 'open' });
  const frame = root.appendChild(page.createElement('div'));
  addStyles(root);
  const details = view('details', { open: '' }, part('summary', part('h2', title)), part('div.content'));
  draw(frame, [
    view(element ? 'section.panel' : 'section.panel.floating', { 'aria-label': title, lang: 'en' }, details),
  ]);
  (element ?? page.body ?? page.documentElement).append(host);

  const panel = new Panel(client);
  const disclosure = root.querySelector('details')!;
  const content = root.querySelector('.content')!;
  const isSeen = (): boolean => disclosure.open && host.isConnected && !page.hidden;
  const redraw = (): void => draw(content, panel.view());
  redraw();
  const stops = [
    repeat(() => isSeen() && redraw(), DRAW_EVERY_MS),
    repeat(() => isSeen() && panel.readStores(), READ_EVERY_MS),
  ];

  disclosure.addEventListener('toggle', redraw);
  content.addEventListener('click', ({ target }) => {
    const action = (target as HTMLElement).dataset.action as Action | undefined;
    if (action) panel.act(action).then(redraw);
  });
  disclosure.addEventListener('keydown', ({ key }) => {
    if (key !== 'Escape') return;
    disclosure.open = false;
    root.querySelector('summary')!.focus();
  });

  return () => {
    for (const stop of stops) stop();
    panel.stop();
    host.remove();
  };
}
