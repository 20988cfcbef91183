import { vi } from 'vitest';
import { reply, tick } from '../support/fake-clock.js';

export const API = 'https://api.example.com';

/** Starts a fake clock at 0, and answers the global `fetch`. Returns the requests sent, each with its time as `at`. */
export function fakeNetwork(answer = () => reply()) {
  vi.useFakeTimers({ now: 0 });
  const sent = [];
  vi.stubGlobal('fetch', async (input, init) => {
    sent.push(Object.assign(new Request(input, init), { at: Date.now() }));
    return answer(sent.at(-1), sent.length);
  });
  return sent;
}

export const timesOf = (sent) => sent.map(({ at }) => at);
export const hang = () => new Promise(() => {});

/** Makes calls to distinct URLs of one route. */
export const burst = (api, count, init) => Array.from({ length: count }, (_, n) => api(`${API}/n/${n}`, init));

/** What has become of each call after this long: its status, its error's name, or `'pending'`. */
export async function outcomesAfter(ms, calls) {
  const outcomes = calls.map(() => 'pending');
  calls.forEach(async (call, index) => {
    outcomes[index] = await call.then(
      ({ status }) => status,
      ({ name }) => name,
    );
  });
  await tick(ms);
  return [...outcomes];
}
