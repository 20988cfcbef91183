import { byId, element } from '../views/dom.js';
import { renderMarkdown } from './markdown.js';

const INDEX = '/README.md';

// Bundled, because a static build has no repository beside it.
const PAGES = import.meta.glob<string>(['/README.md', '/docs/**/*.md'], {
  query: '?raw',
  import: 'default',
  eager: true,
});
const IMAGES = import.meta.glob<string>('/docs/**/*.png', { query: '?url', import: 'default', eager: true });

function locate(target: string, fromPath: string): string | undefined {
  if (/^https?:/.test(target)) return target;
  const { pathname, hash } = new URL(target, `file://${fromPath}`);
  return pathname in PAGES ? `?manual=${pathname.slice(1)}${hash}` : IMAGES[pathname];
}

/** Shows a page of the manual in place of the demo. An empty or unknown path gives the index. */
export function openManual(wanted: string): void {
  const path = `/${wanted}` in PAGES ? `/${wanted}` : INDEX;
  const article = byId('manual-page');
  // Removed, not hidden: its ids could shadow a heading's.
  byId('demo').remove();
  article.append(...renderMarkdown(PAGES[path] ?? '', (target) => locate(target, path)));
  article.hidden = false;
  document.title = `${article.querySelector('h1')?.textContent}: the manual`;
  byId('manual-link').textContent = 'Manual';
  byId('manual-link').before(Object.assign(element('a', '', 'Demo'), { href: './' }));
  document.getElementById(location.hash.slice(1))?.scrollIntoView();
}
