/** A description of an element. A string is always text, so nothing is ever read as markup. */
export interface View {
  tag: string;
  attributes: Record<string, string>;
  children: (View | string)[];
}

type Child = View | string | false | undefined;

/** `name` is a tag with its classes, such as `p.muted`. */
export function view(name: string, attributes: View['attributes'], ...children: Child[]): View {
  const [tag, ...classes] = name.split('.') as [string, ...string[]];
  return {
    tag,
    attributes: classes.length ? { class: classes.join(' '), ...attributes } : attributes,
    children: children.filter((child): child is View | string => !!child),
  };
}

export const part = (name: string, ...children: Child[]): View => view(name, {}, ...children);

/** The keyboard can scroll only what can take the focus. */
export const scroller = (name: string, label: string, ...children: Child[]): View =>
  view(`${name}.scroller`, { tabindex: '0', role: 'group', 'aria-label': label }, ...children);

const drawn = new WeakMap<Node, View['attributes']>();

function setAttributes(element: HTMLElement, attributes: View['attributes']): void {
  const before = drawn.get(element) ?? {};
  for (const name of Object.keys({ ...before, ...attributes })) {
    const value = attributes[name];
    if (value === before[name]) continue;
    if (value === undefined) element.removeAttribute(name);
    // A content security policy may forbid the attribute, but not this.
    else if (name === 'style') element.style.cssText = value;
    else element.setAttribute(name, value);
  }
  drawn.set(element, attributes);
}

/** Changes only what differs, so that focus, scrolling and selected text stay. */
export function draw(parent: Element, children: View['children']): void {
  const page = parent.ownerDocument;
  const nodes = [...parent.childNodes];
  children.forEach((child, index) => {
    const isText = typeof child === 'string';
    let node = nodes[index];
    if (node?.nodeName.toLowerCase() !== (isText ? '#text' : child.tag)) {
      const created = isText ? page.createTextNode('') : page.createElement(child.tag);
      if (node) node.replaceWith(created);
      else parent.append(created);
      node = created;
    }
    if (!isText) {
      setAttributes(node as HTMLElement, child.attributes);
      draw(node as Element, child.children);
    } else if (node.nodeValue !== child) node.nodeValue = child;
  });
  for (const node of nodes.slice(children.length)) node.remove();
}
