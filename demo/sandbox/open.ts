import type { Client } from 'limited-fetch';
import { createGitHubClient } from '../github.js';
import { byId, element } from '../views/dom.js';
import { createHandlers } from './handlers.js';
import { runBurst } from './race.js';
import { fetchFrom } from './transport.js';

function showBurst(through: 'plain' | 'limited'): Promise<void> {
  const [answeredCell, refusedCell] = byId(`race-${through}`).querySelectorAll('td');
  return runBurst(through, ({ answered, refused }) => {
    answeredCell?.replaceChildren(String(answered));
    refusedCell?.replaceChildren(String(refused));
  });
}

/** Shows the sandbox's parts of the page and returns its client. */
export function openSandbox(): Client {
  byId('live-note').hidden = true;
  byId('sandbox-note').hidden = false;
  byId<HTMLInputElement>('user').placeholder = 'sample-user';
  byId('race').hidden = false;
  byId('token-help').replaceChildren(
    'The sandbox accepts ',
    element('code', '', 'sample-token'),
    ', which raises the quota to 5,000.',
  );
  let running = false;
  byId('race-run').addEventListener('click', async () => {
    if (running) return;
    running = true;
    await Promise.allSettled([showBurst('plain'), showBurst('limited')]);
    running = false;
  });
  // Its own name keeps samples out of the live cache and budget.
  return createGitHubClient({
    name: 'github-sandbox',
    fetch: fetchFrom(createHandlers()),
  });
}
