import { startApp } from './app.js';
import { createGitHubClient } from './github.js';

if (new URLSearchParams(location.search).has('sandbox')) {
  // A dynamic import keeps msw out of the live page.
  void import('./sandbox/open.js').then(({ openSandbox }) => startApp(openSandbox(), true));
} else {
  startApp(createGitHubClient(), false);
}
