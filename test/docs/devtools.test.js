// @vitest-environment happy-dom
import { expect, test } from 'vitest';
import { extractExamples } from '../support/examples.js';

test('docs/devtools.md#show-the-panel', async () => {
  const { unmount } = await import(extractExamples().get('docs/devtools.md#show-the-panel'));
  expect(document.body.lastChild.shadowRoot.textContent).toContain('No calls yet');
  unmount();
  expect(document.body.children).toHaveLength(0);
});
