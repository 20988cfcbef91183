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
  for (const element of [null, '#app', [], Promise.resolve()])
    expect(() => mountDevtools(limitedFetch, element)).toThrow(/an element/);
});

test('rejects an unknown corner or option', () => {
  expect(() => mountDevtools(limitedFetch, { position: 'left' })).toThrow(/options.position takes "top-left".*"left"/);
  expect(() => mountDevtools(limitedFetch, { corner: 'top-left' })).toThrow(/options takes position; got "corner"/);
});
