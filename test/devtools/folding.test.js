// @vitest-environment happy-dom
import { createLimitedFetch } from 'limited-fetch';
import { mountDevtools } from 'limited-fetch/devtools';
import { afterEach, expect, onTestFinished, test, vi } from 'vitest';

afterEach(() => {
  vi.restoreAllMocks();
  window.localStorage.clear();
});

function mount(name, place) {
  onTestFinished(mountDevtools(createLimitedFetch({ name }), place));
  return document.body.lastChild.shadowRoot.querySelector('details');
}

const toggle = (details) =>
  new Promise((resolve) => {
    details.addEventListener('toggle', resolve, { once: true });
    details.open = !details.open;
  });

test("each client's floating panel starts as it was left", async () => {
  await toggle(mount('a'));
  const again = mount('a');
  expect([again.open, mount('b').open]).toEqual([false, true]);
  await toggle(again);
  expect([mount('a').open, window.localStorage.length]).toEqual([true, 0]);
});

test('a panel in an element always starts open, and leaves the floating one as it was', async () => {
  await toggle(mount('a'));
  expect([mount('a', document.body).open, mount('a').open]).toEqual([true, false]);
});

function refuse() {
  throw new DOMException('Denied', 'SecurityError');
}

test.each([
  ['blocked', refuse],
  ['missing', () => null],
  ['full', () => ({ getItem: () => null, setItem: refuse, removeItem() {} })],
])('where storage is %s it still folds, and starts open', async (_, storage) => {
  vi.spyOn(window, 'localStorage', 'get').mockImplementation(storage);
  const details = mount('a');
  await toggle(details);
  expect([details.open, mount('a').open]).toEqual([false, true]);
});
