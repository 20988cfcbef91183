import type { Client } from 'limited-fetch';
import { createGitHubClient, type Session } from './github.js';
import { lookUp, type Row } from './lookup.js';
import { parseName } from './name.js';
import { isUnreachable, lookupProblem } from './problems.js';
import { type Query, readQuery, writeQuery } from './query.js';
import { showCountdown } from './views/countdown.js';
import { showDevtools } from './views/devtools.js';
import { byId } from './views/dom.js';
import { showResult } from './views/result.js';

const EXAMPLE: Query = { user: 'sample-user', count: 10, forks: false };

// A dynamic import keeps msw out of a look-up on the real GitHub.
const loadSampleClient = async (): Promise<Client> => (await import('./sandbox/client.js')).sampleClient;

function say(text: string, offerSandbox = false): void {
  byId('message').textContent = text;
  byId('offer').hidden = !offerSandbox;
}

function closingWords(user: string, rows: Row[], forks: boolean): string {
  if (!rows.length) return `${user} has no public repositories${forks ? '' : ', leaving forks aside'}.`;
  const failed = rows.filter((row) => row.problem).length;
  return failed ? `Done. ${failed} of ${rows.length} could not be read. They are listed below.` : 'Done.';
}

/** Fills the first view from the sample server, so that it spends none of GitHub's quota. */
async function showExample(signal: AbortSignal): Promise<void> {
  say('');
  try {
    const client = await loadSampleClient();
    signal.throwIfAborted();
    showDevtools(client);
    await lookUp({ client, token: '' }, EXAMPLE, signal, (rows) => showResult(EXAMPLE.user, rows, true));
  } catch {
    if (!signal.aborted) say('The example could not be loaded.');
  }
}

export function startApp(sandbox: boolean): void {
  const liveClient = sandbox ? undefined : createGitHubClient();
  let token = '';
  const userField = byId<HTMLInputElement>('user');
  const countField = byId<HTMLSelectElement>('count');
  const forksField = byId<HTMLInputElement>('forks');
  let current: AbortController | undefined;

  // The address is the only record of the look-up, so links and Back work.
  async function followAddress(): Promise<void> {
    current?.abort();
    current = new AbortController();
    const { signal } = current;
    const query = readQuery(location.search);
    userField.value = query.user;
    countField.value = String(query.count);
    forksField.checked = query.forks;
    showResult('', [], sandbox);
    if (!query.user) return showExample(signal);
    const user = parseName(query.user);
    if (!user) return say('Enter a GitHub name, or the URL of a profile or repository.');
    say(`Looking up ${user}…`);
    try {
      const session: Session = { client: liveClient ?? (await loadSampleClient()), token };
      signal.throwIfAborted();
      showDevtools(session.client);
      showCountdown(session, signal);
      const rows = await lookUp(session, { ...query, user }, signal, (partial) => showResult(user, partial, sandbox));
      say(closingWords(user, rows, query.forks));
    } catch (error) {
      if (!signal.aborted) say(lookupProblem(error, user), isUnreachable(error));
    }
  }

  byId('lookup').addEventListener('submit', (event) => {
    event.preventDefault();
    const search = writeQuery(
      {
        user: parseName(userField.value) ?? userField.value,
        count: Number(countField.value),
        forks: forksField.checked,
      },
      sandbox,
    );
    if (search !== location.search) history.pushState(null, '', search);
    void followAddress();
  });
  byId('token-form').addEventListener('submit', (event) => {
    event.preventDefault();
    const entered = byId<HTMLInputElement>('token').value.trim();
    // fetch would throw a TypeError for these, which looks like being offline.
    if (/[^!-~]/.test(entered)) return say('That token has characters that no token has.');
    token = entered;
    void followAddress();
  });
  window.addEventListener('popstate', followAddress);
  void followAddress();
}
