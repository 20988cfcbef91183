import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { anySignal } from '../../src/common/any-signal.ts';
import { mapThrough } from '../../src/limiter/index.ts';

describe('without AbortSignal.any', () => {
  const { any } = AbortSignal;
  beforeAll(() => {
    AbortSignal.any = undefined;
  });
  afterAll(() => {
    AbortSignal.any = any;
  });

  test.each([0, 1])('the signal aborts with the reason of source %i, if that is first', (first) => {
    const controllers = [new AbortController(), new AbortController()];
    const signal = anySignal(controllers.map((each) => each.signal));
    expect(signal.aborted).toBe(false);
    controllers[first].abort('first');
    controllers[1 - first].abort('second');
    expect(signal.reason).toBe('first');
  });

  test('a source that has already aborted gives its reason', () => {
    expect(anySignal([new AbortController().signal, AbortSignal.abort('early')]).reason).toBe('early');
  });

  test("a call in a bulk run still follows the caller's own signal", async () => {
    const own = new AbortController();
    const client = async (_, { signal }) => {
      own.abort('stop');
      return new Response(signal.reason);
    };
    const call = async (url, { fetch }) => (await fetch(url, { signal: own.signal })).text();
    expect(await mapThrough(client, ['https://api.example.com/'], call)).toEqual(['stop']);
  });
});
