/** Sizes are in px, because rem is the page's to change. */
const STYLES = `
:host { all: initial; display: block; }
.panel {
  all: initial; display: block; box-sizing: border-box; direction: ltr; color-scheme: light dark;
  --page: #fff; --sunken: #f5f6f9; --text: #1b2230; --muted: #535e70; --line: #d8dde6;
  --queued: #b7791f; --network: #3448c5; --cache: #12855a; --refused: #cf2338; --failed: #6b7586;
  border: 1px solid var(--line); border-radius: 12px; background: var(--page); color: var(--text);
  font: 13px/1.45 system-ui, sans-serif; font-variant-numeric: tabular-nums; overflow-wrap: anywhere;
}
@media (prefers-color-scheme: dark) {
  .panel {
    --page: #181d26; --sunken: #0e1117; --text: #e8ecf3; --muted: #a3aebf; --line: #333c4b;
    --queued: #e3b341; --network: #9db0ff; --cache: #4cc38a; --refused: #ff7b86; --failed: #8b96a8;
  }
}
.floating {
  position: fixed; z-index: 2147483647; max-width: calc(100% - 16px); max-height: 75vh;
  overflow: auto; scroll-padding-top: 48px; box-shadow: 0 6px 24px #0004;
}
.top-left, .top-right { top: 8px; }
.bottom-left, .bottom-right { bottom: 8px; }
.top-left, .bottom-left { left: 8px; }
.top-right, .bottom-right { right: 8px; }
.floating [open] { width: 640px; max-width: 100%; }
.floating [open] > summary { position: sticky; z-index: 2; top: 0; border-radius: 0; background: var(--page); }
.floating details:not([open]) > summary {
  max-width: calc(100vw - 96px); padding: 8px 12px; overflow: hidden; text-overflow: ellipsis; white-space: nowrap;
}
.floating details:not([open]) h2 { font-size: 13px; }
* { box-sizing: border-box; }
h2, h3, h4, p, ol, ul, dl, dd { margin: 0; padding: 0; list-style: none; font-size: inherit; }
:focus-visible { outline: 2px solid var(--network); outline-offset: -2px; }
summary { padding: 12px 16px; border-radius: 12px; cursor: pointer; }
h2 { display: inline; font-size: 15px; }
h3 { font-size: 14px; }
button, input {
  min-height: 28px; padding: 0 10px; border: 1px solid var(--muted); border-radius: 6px;
  background: var(--page); color: inherit; font: inherit;
}
button { cursor: pointer; }
input { flex: 1 1 200px; min-width: 0; }
input::placeholder { color: var(--muted); opacity: 1; }
button:hover { background: var(--sunken); }
[data-action]:focus-visible { outline-offset: 2px; }
.section { display: grid; grid-template-columns: minmax(0, 1fr); gap: 8px; padding: 12px 16px; border-top: 1px solid var(--line); }
.spread { display: flex; flex-wrap: wrap; gap: 0 12px; align-items: center; justify-content: space-between; }
.muted, .empty, dt { color: var(--muted); font-size: 12px; }
.empty { padding: 12px; border-radius: 8px; background: var(--sunken); }
.message:not(:empty) { padding: 0 16px 12px; }
.totals { display: flex; flex-wrap: wrap; gap: 4px 12px; justify-content: space-between; padding: 0 16px 12px; }
dd { font-size: 20px; font-weight: 600; }
.origin + .origin { margin-top: 12px; }
.limit { margin: 4px 0; padding: 8px 10px; border-left: 3px solid var(--line); border-radius: 4px; background: var(--sunken); }
.holding { border-color: var(--queued); }
.meter { height: 6px; margin: 4px 0; border-radius: 3px; background: var(--line); }
.meter div { height: 100%; border-radius: inherit; background: var(--network); }
.tools { row-gap: 8px; }
.legend { display: flex; flex-wrap: wrap; gap: 0 12px; font-size: 12px; }
.swatch { display: inline-block; width: 14px; height: 8px; margin-right: 5px; border-radius: 2px; }
.queued { background: repeating-linear-gradient(135deg, var(--queued) 0 2px, transparent 2px 4px); }
.network { background: var(--network); }
.cache { background: var(--cache); }
.refused { background: var(--refused); }
.failed { background: var(--failed); }
.swatch, .bar, .meter div { forced-color-adjust: none; }
.scroller { overflow: hidden auto; border: 1px solid var(--line); border-radius: 8px; scrollbar-width: thin; }
.waterfall { display: flex; flex-direction: column-reverse; max-height: 360px; scroll-padding-top: 44px; }
.waterfall > div { flex: none; }
.row {
  position: relative; display: flex; flex-wrap: wrap; gap: 2px 12px; align-items: center; width: 100%;
  padding: 3px 10px 3px 24px; border: 0; border-radius: 0; font-size: 12px; text-align: left;
}
button.row::before {
  content: ''; position: absolute; top: 9px; left: 8px; width: 5px; height: 5px;
  border: solid var(--muted); border-width: 0 1.5px 1.5px 0; transform: rotate(-45deg);
}
button.row[aria-expanded=true]::before { transform: rotate(45deg); }
.steps { margin: 2px 10px 8px 24px; padding: 6px 10px; border-radius: 6px; background: var(--sunken); font-size: 12px; }
.steps p { color: var(--muted); }
.steps li { margin: 2px 0 0 16px; list-style: disc; }
.call + .call, .entries li + li { border-top: 1px solid var(--sunken); }
.label, .track, .ticks { flex: 1 1 210px; min-width: 0; }
.label { flex-basis: 270px; }
.label > span { display: block; }
.url { overflow: hidden; text-overflow: ellipsis; white-space: nowrap; }
.axis { position: sticky; z-index: 1; top: 0; background: var(--sunken); color: var(--muted); font-size: 11px; }
.ticks { display: grid; grid-template-columns: 1fr 2fr 2fr 2fr 1fr; white-space: nowrap; }
.ticks span { display: flex; justify-content: center; min-width: 0; }
.ticks :first-child { justify-content: flex-start; }
.ticks :last-child { justify-content: flex-end; }
.track {
  position: relative; height: 16px; border-right: 1px solid var(--line);
  background: linear-gradient(90deg, var(--line) 1px, transparent 1px) 0 / 25%;
}
.bar { position: absolute; top: 3px; height: 10px; min-width: 3px; border-radius: 2px; }
.bar.queued { min-width: 0; }
.bar.refused { top: 1px; height: 14px; }
.entries { max-height: 160px; font-size: 12px; }
.entries li { padding: 3px 10px; }
@media (max-width: 700px), (max-height: 500px) {
  .floating { max-height: 45vh; }
  .floating .waterfall { max-height: calc(45vh - 56px); scroll-padding-top: 0; }
  .floating .axis { position: static; }
  .floating dd, input { font-size: 16px; }
}
`;

/** A constructed sheet is allowed under any content security policy. */
export function addStyles(root: ShadowRoot): void {
  const page = root.ownerDocument;
  if (root.adoptedStyleSheets && page.defaultView && 'replaceSync' in CSSStyleSheet.prototype) {
    const sheet = new page.defaultView.CSSStyleSheet();
    sheet.replaceSync(STYLES);
    root.adoptedStyleSheets = [sheet];
  } else {
    const nonce = page.querySelector<HTMLElement>('style[nonce], link[nonce], script[nonce]')?.nonce ?? '';
    root.append(Object.assign(page.createElement('style'), { nonce, textContent: STYLES }));
  }
}
