import { element } from '../views/dom.js';

/** Gives the address for a link or an image, or nothing if the site does not have it. */
export type Locate = (target: string) => string | undefined;

const INLINE = /(`[^`]+`|!?\[(?:`[^`]+`|[^\]`])+\]\([^)\s]+\)|\*\*.+?\*\*|\b_[^_]+_\b)/s;
const BLOCKS = /^```.*\n[\s\S]*?^```|^#+ .+|^.+(?:\n(?!```).+)*/gm;
const LIST_MARKER = /^(?:-|\d+\.) /m;

function link(source: string, locate: Locate): Node {
  const [, label = '', target = ''] = source.match(/\[(.+)\]\((.+)\)/s) ?? [];
  const address = locate(target);
  if (address && source.startsWith('!')) return Object.assign(element('img', ''), { src: address, alt: label });
  const children = inline(label, locate);
  return address ? Object.assign(element('a', '', ...children), { href: address }) : element('span', '', ...children);
}

function inline(text: string, locate: Locate): (Node | string)[] {
  return text.split(INLINE).map((part, index) => {
    const isPlain = index % 2 === 0;
    if (isPlain) return part;
    if (part.startsWith('`')) return element('code', '', part.slice(1, -1));
    if (part.startsWith('**')) return element('strong', '', ...inline(part.slice(2, -2), locate));
    if (part.startsWith('_')) return element('em', '', ...inline(part.slice(1, -1), locate));
    return link(part, locate);
  });
}

/** What scrolls sideways must be within the keyboard's reach. */
const scrollable = (content: HTMLElement): HTMLElement => Object.assign(content, { tabIndex: 0 });

function table(source: string, locate: Locate): HTMLElement {
  function row(line: string, cellTag: string): HTMLElement {
    const cells = line.match(/(?:\\\||[^|])+/g) ?? [];
    return element(
      'tr',
      '',
      ...cells.map((cell) => element(cellTag, '', ...inline(cell.trim().replaceAll('\\|', '|'), locate))),
    );
  }
  const [head = '', , ...body] = source.split('\n');
  return scrollable(
    element('div', 'wide', element('table', '', row(head, 'th'), ...body.map((line) => row(line, 'td')))),
  );
}

function heading(source: string, locate: Locate): HTMLElement {
  const level = source.indexOf(' ');
  const created = element(`h${level}`, '', ...inline(source.slice(level + 1), locate));
  // The anchors that GitHub gives, which the manual's links assume.
  created.id = (created.textContent ?? '')
    .toLowerCase()
    .replace(/[^\w -]/g, '')
    .replaceAll(' ', '-');
  return created;
}

function block(source: string, locate: Locate): HTMLElement {
  if (source.startsWith('```'))
    return scrollable(element('pre', '', element('code', '', source.split('\n').slice(1, -1).join('\n'))));
  if (/^#+ /.test(source)) return heading(source, locate);
  if (source.startsWith('|')) return table(source, locate);
  if (source.search(LIST_MARKER) !== 0) return element('p', '', ...inline(source, locate));
  const items = source.split(LIST_MARKER).slice(1);
  return element(
    source.startsWith('-') ? 'ul' : 'ol',
    '',
    ...items.map((item) => element('li', '', ...inline(item.trim(), locate))),
  );
}

/** The part of Markdown that the manual uses. HTML in the source stays text. */
export const renderMarkdown = (source: string, locate: Locate): HTMLElement[] =>
  (source.replaceAll('\r\n', '\n').match(BLOCKS) ?? []).map((each) => block(each, locate));
