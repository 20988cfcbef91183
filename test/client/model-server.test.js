import fc from 'fast-check';
import { expect, test, vi } from 'vitest';
import { API, reply, sleep, stubClient, tick, useFakeClock } from '../support/fake-clock.js';

useFakeClock();

const LIFETIME_MS = 2000;
const POLICIES = {
  'no-store': { headers: { 'cache-control': 'no-store' } },
  silent: {},
  etag: { headers: { 'cache-control': 'no-cache' }, hasEtag: true },
  'max-age': { headers: { 'cache-control': `max-age=${LIFETIME_MS / 1000}` }, hasEtag: true, isReusable: true },
  ttl: { options: { ttl: LIFETIME_MS }, isReusable: true },
};

const rarely = (arbitrary) => fc.oneof({ arbitrary: fc.constant(undefined), weight: 3 }, arbitrary);
const duration = fc.constantFrom(0, 1, 30, 300, 700, 1500, 4000);
const scripts = fc.record({
  policy: fc.constantFrom(...Object.keys(POLICIES)),
  limits: fc.constantFrom({}, { concurrency: 1 }, { concurrency: 2 }, { rate: { limit: 2, per: 500 } }),
  steps: fc.array(
    fc.record({
      afterMs: duration,
      kind: fc.constantFrom('GET', 'GET', 'GET', 'PUT', 'PUT', 'DELETE', 'unseen write'),
      path: fc.constantFrom('/a', '/a', '/b'),
      abortsAfterMs: rarely(duration),
      init: rarely(fc.constantFrom({ cache: 'reload' }, { cache: 'no-cache' }, { merge: false }, { priority: 'high' })),
    }),
    { minLength: 1, maxLength: 14, size: 'max' },
  ),
  /** What becomes of each request, in order of arrival. Those past the end succeed at once. */
  fates: fc.array(
    fc.record({ takesMs: duration, failure: rarely(fc.constantFrom(429, 502, 'dropped', 'answer lost')) }),
    {
      maxLength: 20,
      size: 'max',
    },
  ),
});

/** Acts on a request when it arrives, and answers later. A body is the number of the write that it shows. */
function modelServer({ policy, fates }, now) {
  const writes = { '/a': [], '/b': [] };
  const reads = [];
  async function answer({ method, url, headers }, n, init) {
    const { takesMs = 0, failure } = fates[n - 1] ?? {};
    const history = writes[new URL(url).pathname];
    const isApplied = !failure || failure === 'answer lost';
    if (isApplied && method !== 'GET') history.push({ step: Number(headers.get('x-step')), ...now() });
    const version = history.length;
    await sleep(takesMs);
    if (typeof failure === 'string') throw new TypeError('Failed to fetch');
    if (failure) return reply(failure, failure === 429 ? { 'retry-after': 1 } : {});
    if (method !== 'GET') return reply(204);
    reads.push({ path: new URL(url).pathname, version, ...now() });
    const etag = `"${version}"`;
    const head = { ...POLICIES[policy].headers, ...(POLICIES[policy].hasEtag && { etag }) };
    return new Headers(init.headers).get('if-none-match') === etag ? reply(304, head) : reply(200, head, `${version}`);
  }
  return { writes, reads, answer };
}

async function play(script) {
  let events = 0;
  const now = () => ({ order: events++, at: performance.now() });
  const server = modelServer(script, now);
  const { api, sent } = stubClient({ ...script.limits, ...POLICIES[script.policy].options }, (request, n) =>
    server.answer(request, n, sent[n - 1].init),
  );
  const calls = [];
  for (const [step, { afterMs, kind, path, abortsAfterMs, init }] of script.steps.entries()) {
    if (afterMs) await tick(afterMs);
    if (kind === 'unseen write') {
      server.writes[path].push(now());
      continue;
    }
    const controller = abortsAfterMs === undefined ? undefined : new AbortController();
    if (controller) setTimeout(() => controller.abort(), abortsAfterMs);
    const call = { step, kind, path, init, made: now(), version: server.writes[path].length };
    const headers = kind === 'GET' ? { traceparent: `${step}` } : { 'x-step': `${step}` };
    calls.push(call);
    api(API + path, { ...init, method: kind, headers, signal: controller?.signal })
      .then(async (response) => Object.assign(call, { body: await response.text(), ok: response.ok }))
      .catch((error) => Object.assign(call, { error }))
      .then(() => Object.assign(call, { settled: now() }));
  }
  await tick(1_000_000);
  vi.clearAllTimers();
  return { calls, ...server };
}

function checkRead(read, { calls, writes, reads }, policy) {
  const shown = Number(read.body);
  if (shown >= read.version) return;
  const mayReuse = POLICIES[policy].isReusable && !read.init?.cache;
  const arrivals = reads.filter(({ path, version }) => path === read.path && version === shown);
  const isFresh = arrivals.some(({ at }) => read.made.at - at < LIFETIME_MS);
  const missesOwnWrite = writes[read.path].slice(shown).some(({ step, order }) => {
    const write = calls.find((call) => call.step === step);
    const isLastAttempt = writes[read.path].findLast((each) => each.step === step).order === order;
    return write?.ok && isLastAttempt && write.settled.order < read.made.order;
  });
  expect({ step: read.step, isAllowed: !!mayReuse && isFresh && !missesOwnWrite }).toEqual({
    step: read.step,
    isAllowed: true,
  });
}

test('every call settles, no read is older than allowed, and the last write stands', async () => {
  vi.spyOn(Math, 'random').mockReturnValue(0.5);
  const property = fc.asyncProperty(scripts, async (script) => {
    const result = await play(script);
    const { calls, writes } = result;
    expect(calls.filter(({ settled }) => !settled)).toEqual([]);
    expect(calls.filter(({ error }) => error && !/^(AbortError|TypeError: Failed to fetch)/.test(error))).toEqual([]);
    for (const call of calls) if (call.kind === 'GET' && call.ok) checkRead(call, result, script.policy);
    for (const history of Object.values(writes)) {
      const steps = history.flatMap(({ step }) => step ?? []);
      expect(steps).toEqual(steps.toSorted((a, b) => a - b));
    }
  });
  await fc.assert(property, { seed: 14, numRuns: 400 });
});
