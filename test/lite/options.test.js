import { createLimitedFetch } from 'limited-fetch/lite';
import { expect, test, vi } from 'vitest';
import { applyOptions, initReaders, defaults as mainDefaults } from '../../src/call/options.js';
import { defaults } from '../../src/lite/options.js';
import { API, reply } from '../support/fake-clock.js';

const OWN = 'rate concurrency ttl cacheScope maxCacheBytes retries maxPause origins name fetch'.split(' ');
const NAMES_MAIN = /limited-fetch\/lite has no .*"limited-fetch"/;
const fetch = async () => reply();

/** The main client lists its options when it is given an unknown one. */
function mainOptions() {
  try {
    applyOptions(mainDefaults, { unknown: 1 });
  } catch ({ message }) {
    return /takes (.*);/.exec(message)[1].split(', ');
  }
}

test("its defaults are the main client's", () => {
  expect(mainDefaults).toMatchObject(defaults);
});

test.each(mainOptions().filter((name) => !OWN.includes(name)))(
  '%s is a TypeError that names the main entry',
  (name) => {
    const options = { [name]: false };
    expect(() => createLimitedFetch(options)).toThrow(TypeError);
    expect(() => createLimitedFetch().configure(options)).toThrow(NAMES_MAIN);
    expect(() => createLimitedFetch({ origins: { [API]: options } })).toThrow(NAMES_MAIN);
  },
);

test.each(Object.keys(initReaders).filter((name) => !OWN.includes(name)))('so is %s on a call', async (name) => {
  await expect(createLimitedFetch({ fetch })(API, { [name]: 1 })).rejects.toThrow(NAMES_MAIN);
});

test.each([
  [{ concurrency: 'auto' }, NAMES_MAIN],
  [{ ttl: 'soon' }, 'options.ttl takes'],
  [{ rate: 10 }, 'options.rate takes'],
  [{ origins: { 'api.test': {} } }, 'options.origins takes'],
  [{ name: 'another' }, 'only at creation'],
])('configure(%j) says what is wrong', (options, message) => {
  expect(() => createLimitedFetch().configure(options)).toThrow(message);
});

test("other libraries' fields, and their ways of saying none, pass", async () => {
  const send = vi.fn(fetch);
  const api = createLimitedFetch({ fetch: send });
  await api(API, { next: { tags: ['a'] }, timeout: 0, ttl: null, merge: undefined });
  expect(send.mock.calls[0][1].next).toEqual({ tags: ['a'] });
});
