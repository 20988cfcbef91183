import type { Action, Panel } from './panel.js';
import { draw } from './views/dom.js';

const rowOf = (root: ShadowRoot, call: string): HTMLElement | null => root.querySelector(`[data-call="${call}"]`);

/** Rows are drawn by their place in the list, so the focus has to follow a call whose place has changed. */
export function drawPanel(root: ShadowRoot, panel: Panel): void {
  const focusedCall = root.activeElement?.getAttribute('data-call');
  draw(root.querySelector('.content')!, panel.view());
  const row = focusedCall && rowOf(root, focusedCall);
  // Past the floor: a browser that ignores `preventScroll` only scrolls to the focused row.
  if (row && row !== root.activeElement) row.focus({ preventScroll: true });
}

/** Makes the buttons, the rows, the filter and Escape work. The panel must have been drawn. */
export function connectControls(root: ShadowRoot, panel: Panel): void {
  const disclosure = root.querySelector('details')!;
  const filter = root.querySelector('input')!;
  const redraw = (): void => drawPanel(root, panel);
  function applyFilter(): void {
    panel.filter = filter.value;
    redraw();
  }

  disclosure.addEventListener('click', ({ target }) => {
    const button = (target as Element).closest('button');
    const action = button?.getAttribute('data-action');
    const call = button?.getAttribute('data-call');
    if (action) panel.act(action as Action).then(redraw);
    if (!call) return;
    panel.toggleCall(Number(call));
    redraw();
    // The list grows upwards. The row goes last, so that it stays in sight where its steps do not all fit.
    const row = rowOf(root, call);
    for (const element of [row?.parentElement, row]) element?.scrollIntoView({ block: 'nearest' });
  });
  disclosure.addEventListener('keydown', ({ key }) => {
    if (key !== 'Escape') return;
    disclosure.open = false;
    root.querySelector('summary')!.focus();
  });
  filter.addEventListener('input', applyFilter);
  filter.addEventListener('keydown', (event) => {
    if (event.key === 'Escape') {
      if (!filter.value) return;
      filter.value = '';
      applyFilter();
    }
    // The page cannot see that a field in a shadow root has the focus, and would run its shortcuts.
    event.stopPropagation();
  });
}
