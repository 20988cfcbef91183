import { describe, expect, test } from 'vitest';
import { API, createGitHubClient, listRepositories } from '../../demo/github.ts';
import { lookUp } from '../../demo/lookup.ts';
import { sleep, tick, useFakeClock } from '../support/fake-clock.js';

useFakeClock();

let clients = 0;
const { signal } = new AbortController();

/** A GitHub whose `Date` is hidden, as it is across origins, and whose clock may be behind the client's. */
function startGitHub({ length, limit = 5000, behindMs = 0 }) {
  const github = { names: Array.from({ length }, (_, n) => `r${n}`), requests: 0, refusals: 0, isOffline: false };
  let used = 0;
  let reset = 0;
  async function fetch({ url }) {
    await sleep(100);
    if (github.isOffline) throw new TypeError('Failed to fetch');
    github.requests++;
    const now = Date.now() - behindMs;
    if (now >= reset * 1000) [used, reset] = [0, Math.ceil(now / 1000) + 3600];
    const isRefused = used++ >= limit;
    const headers = {
      'x-ratelimit-limit': limit,
      'x-ratelimit-remaining': Math.max(0, limit - used),
      'x-ratelimit-reset': reset,
      'x-ratelimit-resource': 'core',
    };
    if (isRefused) {
      github.refusals++;
      return Response.json({ message: 'API rate limit exceeded' }, { status: 403, headers });
    }
    if (url.endsWith('/languages')) return Response.json({ C: 1 }, { headers });
    const page = Number(new URL(url).searchParams.get('page') ?? 1);
    if (page * 100 < github.names.length) headers.link = `<${API}/user/1/repos?page=${page + 1}>; rel="next"`;
    const names = github.names.slice(page * 100 - 100, page * 100);
    return Response.json(
      names.map((name) => ({ name, full_name: `a/${name}` })),
      { headers },
    );
  }
  const session = { client: createGitHubClient({ name: `github-${++clients}`, fetch }), token: '' };
  async function collect(count) {
    let last;
    for await (last of listRepositories(session, { user: 'a', count }, signal));
    return last.map(({ name }) => name);
  }
  const list = async (count) => (await Promise.all([collect(count), tick(10_000)]))[0];
  return { github, session, list };
}

describe('a list of several pages', () => {
  const changes = {
    'a push': (names) => names.unshift(names.pop()),
    'a new repository': (names) => names.unshift('new'),
    'a deletion': (names) => names.shift(),
  };

  test.each(Object.keys(changes))('is whole when page 1 was cached before %s', async (change) => {
    const { github, list } = startGitHub({ length: 130 });
    await list(50);
    changes[change](github.names);
    expect(await list(200)).toEqual(github.names);
    const { requests } = github;
    expect(await list(200)).toEqual(github.names);
    expect(github.requests).toBe(requests);
  });

  test('is whole when page 1 was renewed and page 2 was not', async () => {
    const { github, session, list } = startGitHub({ length: 130 });
    await list(200);
    await tick(3_600_000);
    changes['a deletion'](github.names);
    await session.client.cache.deletePrefix(`${API}/users/`);
    await list(50);
    expect(await list(200)).toEqual(github.names);
  });

  test('still comes from the cache when it has expired and GitHub cannot be reached', async () => {
    const { github, list } = startGitHub({ length: 130 });
    await list(200);
    await tick(2 * 86_400_000);
    github.isOffline = true;
    expect(await list(200)).toEqual(github.names);
  });
});

test.each([-30, 0, 5, 30, 300])('a client clock %i s fast loses no row at the reset', async (seconds) => {
  const { github, session } = startGitHub({ length: 20, limit: 11, behindMs: seconds * 1000 });
  const done = lookUp(session, { user: 'a', count: 50 }, signal, () => {});
  await tick(3_900_000);
  expect((await done).map(({ bytes, problem }) => problem ?? bytes)).toEqual(Array(20).fill({ C: 1 }));
  expect(github.refusals).toBeLessThanOrEqual(seconds > 0 ? 15 : 0);
});
