import { limitedFetch } from 'limited-fetch';
import { mountDevtools } from 'limited-fetch/devtools';
import { expect, test, vi } from 'vitest';
import { useFakeClock } from '../support/fake-clock.js';

useFakeClock();

test('does nothing where there is no page', () => {
  const unmount = mountDevtools(limitedFetch);
  expect(vi.getTimerCount()).toBe(0);
  expect(unmount).not.toThrow();
});

test('says what it needs', () => {
  for (const client of [undefined, fetch]) expect(() => mountDevtools(client)).toThrow(/client.*createLimitedFetch/);
  for (const element of [null, '#app']) expect(() => mountDevtools(limitedFetch, element)).toThrow(/an element/);
});
