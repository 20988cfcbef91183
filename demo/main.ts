import type { Client } from 'limited-fetch';
import { startApp } from './app.js';
import { createGitHubClient } from './github.js';
import { startRace } from './race/start.js';
import { startTabs } from './tabs/start.js';
import { showSandboxNotes } from './views/sandbox-notes.js';

// A dynamic import keeps msw out of a look-up on the real GitHub.
const loadSampleClient = async (): Promise<Client> => (await import('./sandbox/client.js')).sampleClient;

async function start(parameters: URLSearchParams): Promise<void> {
  const manualPage = parameters.get('manual');
  if (manualPage !== null) return (await import('./manual/open.js')).openManual(manualPage);
  startRace();
  startTabs(parameters.has('second-tab'));
  const sandbox = parameters.has('sandbox');
  if (sandbox) showSandboxNotes();
  startApp(sandbox ? await loadSampleClient() : createGitHubClient(), sandbox, loadSampleClient);
}

void start(new URLSearchParams(location.search));
