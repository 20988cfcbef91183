import { execFile, spawn } from 'node:child_process';
import { once } from 'node:events';
import { cpSync, mkdtempSync, readdirSync, readFileSync, rmSync, symlinkSync, writeFileSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { createInterface } from 'node:readline';
import { promisify } from 'node:util';
import { afterAll, beforeAll, describe, expect, onTestFinished, test } from 'vitest';
import { codeUnder } from '../support/examples.js';
import { freePort, startServer } from '../support/servers.js';

const run = promisify(execFile);
const NEXT = 'node_modules/next/dist/bin/next';
const REVALIDATE = { next: { revalidate: 3600 } };
const ONE_CALL = { rate: { limit: 1, per: '1h' }, maxWait: '2s' };
/** The kinds of page that are tried in each set-up. The first two are of the newest Next.js. */
const PAGES = { classic: ['/call', '/edge', '/route'], cacheComponents: ['/call', '/route'], 14: ['/call'] };
let folder;

/** Numbers its answers by path. A path with `busy` is refused once, and one with `spent` says that nothing is left. */
async function startApi() {
  const api = await startServer(({ url }, response) => {
    const count = countOf(url);
    if (url.includes('busy') && count === 1) return response.writeHead(429, { 'retry-after': 1 }).end('refused');
    if (url.includes('moved')) return response.writeHead(Number(url.slice(-3)), { location: '/landed' }).end();
    const spent = { 'x-ratelimit-limit': 1, 'x-ratelimit-remaining': 0, 'x-ratelimit-reset': 3000 };
    response.writeHead(200, url.includes('spent') ? spent : { 'cache-control': 'max-age=60' }).end(`v${count}`);
  });
  const countOf = (path) => api.arrivals.filter(({ url }) => url === path).length;
  return { ...api, countOf };
}

// The app lies under test/, where it finds Next.js, and gets the package as it is published.
beforeAll(async () => {
  folder = mkdtempSync(resolve('test/framework/built-'));
  const checkout = join(folder, 'checkout');
  for (const name of ['src', 'package.json', 'tsconfig.json', 'vite.config.ts']) {
    cpSync(name, join(checkout, name), { recursive: true });
  }
  await run('npm', ['run', 'build'], { cwd: checkout, env: { ...process.env, NODE_ENV: 'production' } });
  for (const name of ['dist', 'package.json']) {
    cpSync(join(checkout, name), join(folder, 'node_modules/limited-fetch', name), { recursive: true });
  }
  cpSync('node_modules/idb-keyval', join(folder, 'node_modules/idb-keyval'), { recursive: true });
}, 300_000);
afterAll(() => rmSync(folder, { recursive: true }));

async function startNext(program, cwd, env) {
  const port = await freePort();
  const stdio = ['ignore', 'pipe', 'pipe'];
  const child = spawn(process.execPath, [program, 'start', '-H', '127.0.0.1', '-p', port], { cwd, env, stdio });
  const exited = once(child, 'exit');
  const warnings = [];
  createInterface(child.stderr).on('line', (line) => warnings.push(line));
  child.stderr.pipe(process.stderr);
  for await (const line of createInterface(child.stdout)) if (line.includes('Ready')) break;
  child.stdout.resume();
  const url = `http://127.0.0.1:${port}`;
  return {
    url,
    warnings,
    async view(path, plan) {
      const query = plan ? `?${new URLSearchParams({ plan: JSON.stringify(plan) })}` : '';
      const html = await (await fetch(url + path + query, { signal: AbortSignal.timeout(30_000) })).text();
      return /<output>(.*?)<\/output>/.exec(html)?.[1];
    },
    stop() {
      child.kill('SIGKILL');
      return exited;
    },
  };
}

describe.each(['classic', 'cacheComponents', '14'])('Next.js, %s', (setUp) => {
  const isVersion14 = setUp === '14';
  const tools = resolve(isVersion14 ? 'test/framework/next14' : 'test');
  const program = join(tools, NEXT);
  let app;
  let buildApi;
  let imported;
  let installed;

  beforeAll(async () => {
    app = join(folder, setUp);
    buildApi = await startApi();
    cpSync('test/framework/app', app, { recursive: true });
    if (isVersion14) symlinkSync(join(tools, 'node_modules'), join(app, 'node_modules'), 'junction');
    writeFileSync(join(app, 'package.json'), '{ "type": "module" }');
    const recipe = codeUnder('docs/frameworks/nextjs.md', 'Limit every request', 'ts');
    writeFileSync(join(app, 'install.js'), recipe.replace(': void', ''));
    const env = {
      PATH: process.env.PATH,
      NEXT_TELEMETRY_DISABLED: '1',
      SET_UP: setUp,
      MODULES_ROOT: resolve('test'),
      API_URL: buildApi.url,
    };
    await run(process.execPath, [program, 'build'], { cwd: app, env });
    [imported, installed] = await Promise.all([
      startNext(program, app, env),
      startNext(program, app, { ...env, INSTALL: '1' }),
    ]);
  }, 300_000);
  afterAll(() => Promise.all([imported?.stop(), installed?.stop(), buildApi?.close()]));

  /** A plan for a client and a server of this test's own. */
  async function planFor(path, options, ...inits) {
    const api = await startApi();
    onTestFinished(api.close);
    const plan = { url: api.url + path, options: options && { name: api.url, ...options } };
    return { plan: inits.length ? { ...plan, inits } : plan, arrivals: api.arrivals };
  }

  test('pages are prerendered through waits and retries, and a live call is left for the visit', async () => {
    const paths = ['/static/a', '/static/b', '/static/busy', '/live'];
    expect(paths.map(buildApi.countOf)).toEqual([1, 1, 2, 0]);
    expect(readFileSync(join(app, '.next/server/app/static/busy.html'), 'utf8')).toContain('<output>v2</output>');
    expect(await Promise.all(paths.map((path) => imported.view(path)))).toEqual(['v1', 'v1', 'v2', 'v1']);
    expect(await imported.view('/live')).toBe('v2');
  });

  test.runIf(setUp === 'cacheComponents')("a call under 'use cache' is retried, and then kept", async () => {
    expect([await imported.view('/cached'), buildApi.countOf('/cached/busy')]).toEqual(['v2', 2]);
  });

  test("the browser's download has the client, but not the code for Next.js's server", () => {
    const chunks = join(app, '.next/static');
    const files = readdirSync(chunks, { recursive: true }).filter((name) => name.endsWith('.js'));
    const code = files.map((name) => readFileSync(join(chunks, name), 'utf8')).join();
    expect([code.includes('server-retry-after'), code.includes('__nextGetStaticStore')]).toEqual([true, false]);
  });

  describe.each(PAGES[setUp])('in %s', (page) => {
    test.each([
      ['a plain call', {}, {}],
      ['a cached call', {}, REVALIDATE],
      ['a call with a ttl', { ttl: '1m' }, {}],
      ['a call through a wrapper', { wraps: true }, {}],
      ['a write', {}, { method: 'POST', body: 'a' }],
    ])('the retry of %s reaches the server', async (_, options, init) => {
      const { plan } = await planFor('/busy', options, init);
      expect(await imported.view(page, plan)).toBe('200 v2 network');
    });

    test.each([
      ['/a', {}],
      ['/a', { keepalive: true }],
      ['/moved/302', {}],
      ['/moved/307', {}],
    ])('a write to %s with %j has a length, as with fetch', async (path, init) => {
      const { plan, arrivals } = await planFor(path, {}, { method: 'POST', body: 'abc', ...init });
      expect([await imported.view(page, plan), arrivals[0].headers['content-length']]).toEqual(['200 v1 network', '3']);
    });

    test.each([[REVALIDATE], [{ cache: 'force-cache' }], [{ ...REVALIDATE, method: 'POST', body: '{ viewer }' }]])(
      'a hit for %j spends no rate, and its "0 left" holds nothing',
      async (init) => {
        const { plan, arrivals } = await planFor('/spent', ONE_CALL, init);
        expect(await imported.view(page, plan)).toBe('200 v1 network');
        for (const options of [plan.options, { name: `${plan.url} cold` }]) {
          for (let views = 0; views < 2; views++) {
            expect(await imported.view(page, { ...plan, options })).toBe('200 v1 cache');
          }
        }
        expect(arrivals).toHaveLength(1);
      },
    );
  });

  describe.runIf(isVersion14)('which caches by default', () => {
    const view = (plan) => imported.view('/call', plan);

    test.each([[{}], [{ headers: { authorization: 'a' } }], [{ method: 'POST', body: '{ viewer }' }]])(
      'a hit for %j spends no rate, and its "0 left" holds nothing',
      async (init) => {
        const { plan, arrivals } = await planFor('/spent', ONE_CALL, init);
        const views = [await view(plan), await view(plan), await view(plan)];
        expect([views, arrivals.length]).toEqual([['200 v1 network', '200 v1 cache', '200 v1 cache'], 1]);
      },
    );

    test('the retry of a plain call reaches the server', async () => {
      const { plan } = await planFor('/busy', {});
      expect([await view(plan), await view(plan)]).toEqual(['200 v2 network', '200 v2 cache']);
    });

    test('a call with a revalidate draws no warning', async () => {
      const { plan } = await planFor('/a', {}, REVALIDATE);
      expect([await view(plan), await view(plan)]).toEqual(['200 v1 network', '200 v1 cache']);
      expect(imported.warnings.filter((line) => line.includes(plan.url))).toEqual([]);
    });

    test('a call that opts out is limited', async () => {
      const { plan } = await planFor('/a', ONE_CALL, { cache: 'no-store' });
      expect([await view(plan), await view(plan)]).toEqual(['200 v1 network', 'QueueTimeoutError']);
    });
  });

  test('visitors who all miss the cache at once need one slot', async () => {
    const { plan, arrivals } = await planFor('/spent', ONE_CALL, REVALIDATE);
    const views = await Promise.all([1, 2, 3, 4].map(() => imported.view('/call', plan)));
    expect([views.sort(), arrivals.length]).toEqual([[...Array(3).fill('200 v1 cache'), '200 v1 network'], 1]);
  });

  test('a dispatcher is used', async () => {
    const { plan, arrivals } = await planFor('/a', { retries: 0 }, { hasFailingDispatcher: true });
    expect([await imported.view('/call', plan), arrivals]).toEqual(['TypeError', []]);
  });

  test('a miss is limited', async () => {
    const { plan, arrivals } = await planFor('/a', ONE_CALL, REVALIDATE);
    await imported.view('/call', plan);
    expect(await imported.view('/call', { ...plan, url: `${plan.url}/b` })).toBe('QueueTimeoutError');
    expect(arrivals).toHaveLength(1);
  });

  test.skipIf(isVersion14)(
    "a call repeated in a render gets Next.js's memo for free, but the next render's is limited",
    async () => {
      const { plan } = await planFor('/a', ONE_CALL, {}, {});
      expect(await imported.view('/call', plan)).toBe('200 v1 network,200 v1 cache');
      expect(await imported.view('/call', plan)).toBe('QueueTimeoutError');
    },
  );

  test.skipIf(isVersion14)('a call repeated in a render does not get the refusal from the memo', async () => {
    const { plan } = await planFor('/busy', {}, {}, { retries: 0 });
    expect(await imported.view('/call', plan)).toBe('200 v2 network,200 v3 network');
  });

  test.each([
    ['/call', { hasSignal: true, ...(isVersion14 && { cache: 'no-store' }) }],
    ['/route', {}],
  ])('as with fetch, a call repeated in %s with %j is made again', async (page, init) => {
    const [own, native] = [await planFor('/a', {}, init, init), await planFor('/a', undefined, init, init)];
    expect(await imported.view(page, native.plan)).toBe('200 v1,200 v2');
    expect(await imported.view(page, own.plan)).toBe('200 v1 network,200 v2 network');
  });

  test("only a ttl uses the client's cache", async () => {
    const ttl = { ttl: '1m' };
    const { plan } = await planFor('/a', {}, {}, {}, ttl, ttl, { ...ttl, cache: 'force-cache' });
    const sources = '200 v1 network,200 v2 network,200 v3 network,200 v3 cache,200 v4 network';
    expect(await imported.view('/route', plan)).toBe(sources);
  });

  test('revalidateTag drops an answer, even under a ttl', async () => {
    const { plan } = await planFor('/a', { ttl: '1h' }, { next: { revalidate: 3600, tags: ['a'] } });
    await imported.view('/call', plan);
    expect(await imported.view('/call', plan)).toBe('200 v1 cache');
    await fetch(`${imported.url}/route`, { method: 'DELETE', body: 'a' });
    await expect.poll(() => imported.view('/call', plan)).toMatch('200 v2');
  });

  test.each([
    ['plain fetch', undefined],
    ['an imported client too', {}],
  ])('installed in instrumentation, it retries and leaves hits alone, with %s', async (_, options) => {
    const { plan, arrivals } = await planFor('/busy/spent', options, REVALIDATE);
    for (let views = 0; views < 3; views++) expect(await installed.view('/call', plan)).toMatch('200 v2');
    expect(arrivals).toHaveLength(2);
  });
});
