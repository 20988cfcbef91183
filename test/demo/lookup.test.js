// @vitest-environment happy-dom
import { setupServer } from 'msw/node';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { createGitHubClient } from '../../demo/github.ts';
import { lookUp } from '../../demo/lookup.ts';
import { createHandlers } from '../../demo/sandbox/handlers.ts';
import { summarise } from '../../demo/statistics.ts';

const server = setupServer();
beforeAll(() => {
  // msw's answers carry no CORS headers; the browser tests cover those.
  window.happyDOM.settings.fetch.disableSameOriginPolicy = true;
  server.listen({ onUnhandledRequest: 'error' });
});
afterAll(() => server.close());

function start(name, limits) {
  server.resetHandlers(...createHandlers({ latencyMs: 0, ...limits }));
  const client = createGitHubClient({ name });
  const coverage = [];
  const run = (query) =>
    lookUp(
      { client, token: '' },
      { user: 'sample-user', count: 50, forks: false, ...query },
      new AbortController().signal,
      (rows) => coverage.push(summarise(rows).coverage),
    );
  const activity = { sent: 0, saved: 0 };
  client.on('sent', () => activity.sent++);
  client.on('cacheHit', () => activity.saved++);
  return { run, coverage, activity };
}

test('answers from the list, refines to bytes and goes on past failures', async () => {
  const { run, coverage, activity } = start('refine');
  const rows = await run();
  expect(coverage[0]).toMatch(/of 50 repositories, by main language/);
  expect(coverage.at(-1)).toBe('47 of 50 repositories, by bytes');
  expect(rows.flatMap((row) => row.problem ?? [])).toEqual([
    'Not found',
    'Unavailable for legal reasons',
    'Refused by GitHub',
  ]);
  expect(activity.sent).toBe(51);
});

test('a second look makes no request', async () => {
  const { run, activity } = start('cache');
  await run({ count: 10 });
  await run({ count: 10 });
  expect(activity).toMatchObject({ sent: 11, saved: 11 });
});

test('follows Link past 100 repositories', async () => {
  const { run } = start('pages', { limit: 500 });
  expect(await run({ user: 'sample-org', count: 200, forks: true })).toHaveLength(130);
});

test('waits through a reset without being refused', async () => {
  const { run, coverage, activity } = start('reset', { limit: 6, windowMs: 1000 });
  await run({ count: 10 });
  expect(coverage.at(-1)).toBe('10 of 10 repositories, by bytes');
  expect(activity.sent).toBe(11);
}, 15_000);
