// @vitest-environment happy-dom
import { expect, test } from 'vitest';
import { EXTRACTED, extractExamples } from '../support/examples.js';

test('docs/guides/devtools.md#show-the-panel', async () => {
  // In a folder of its own, as the other examples may be running.
  const examples = extractExamples(`${EXTRACTED}-devtools`);
  const { unmount } = await import(examples.get('docs/guides/devtools.md#show-the-panel'));
  expect(document.body.lastChild.shadowRoot.textContent).toContain('No calls yet');
  unmount();
  expect(document.body.children).toHaveLength(0);
});
