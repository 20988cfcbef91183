export function byId<Type extends HTMLElement = HTMLElement>(id: string): Type {
  const found = document.getElementById(id);
  if (!found) throw new Error(`The page has no #${id}`);
  return found as Type;
}

/** Strings become text nodes, so nothing from the API is read as markup. */
export function element(tag: string, className: string, ...children: (Node | string)[]): HTMLElement {
  const created = document.createElement(tag);
  if (className) created.className = className;
  created.append(...children);
  return created;
}

export function bar(fraction: number, background: string): HTMLElement {
  const fill = element('span', 'bar');
  Object.assign(fill.style, { width: `${fraction * 100}%`, background });
  return element('span', '', fill);
}
