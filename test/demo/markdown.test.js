// @vitest-environment happy-dom
import { expect, test } from 'vitest';
import { renderMarkdown } from '../../demo/manual/markdown.ts';

const locate = (target) => (target.endsWith('.ts') ? undefined : `/${target}`);
const htmlOf = (source) =>
  renderMarkdown(source, locate)
    .map((block) => block.outerHTML)
    .join('');

test.each([
  ['## Set a `rate`, once', '<h2 id="set-a-rate-once">Set a <code>rate</code>, once</h2>'],
  [
    '**Read** [`ttl`](a.md#ttl), _now_',
    '<p><strong>Read</strong> <a href="/a.md#ttl"><code>ttl</code></a>, <em>now</em></p>',
  ],
  ['[Not on the site](a.ts)', '<p><span>Not on the site</span></p>'],
  ['- one\n  more\n- two', '<ul><li>one\n  more</li><li>two</li></ul>'],
  ['1. one\n2. two', '<ol><li>one</li><li>two</li></ol>'],
  ['```ts\na;\n\n# b\n```\n\nAfter', '<pre tabindex="0"><code>a;\n\n# b</code></pre><p>After</p>'],
])('renders %j', (source, html) => {
  expect(htmlOf(source)).toBe(html);
});

test('an escaped bar stays in its cell', () => {
  const [table] = renderMarkdown('| A | B |\n| - | - |\n| `x \\| y` |   |', locate);
  expect([...table.querySelectorAll('th, td')].map((cell) => cell.textContent)).toEqual(['A', 'B', 'x | y', '']);
});

test('HTML stays text', () => {
  const [paragraph] = renderMarkdown('<img src=x>', locate);
  expect([paragraph.textContent, paragraph.children.length]).toEqual(['<img src=x>', 0]);
});
