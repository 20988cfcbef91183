import { startApp } from './app.js';
import { startRace } from './race/start.js';
import { startTabs } from './tabs/start.js';
import { showSandboxNotes } from './views/sandbox-notes.js';

async function start(parameters: URLSearchParams): Promise<void> {
  const manualPage = parameters.get('manual');
  if (manualPage !== null) return (await import('./manual/open.js')).openManual(manualPage);
  startRace();
  startTabs(parameters.has('second-tab'));
  const sandbox = parameters.has('sandbox');
  if (sandbox) showSandboxNotes();
  startApp(sandbox);
}

void start(new URLSearchParams(location.search));
