import { createEmitter } from './emitter.js';
import { randomId } from './random-id.js';

/** Tells this page, worker or process from every other. */
export const pageId: string = /* @__PURE__ */ randomId();

/** True in a page or worker, where CORS applies and the browser's own cache sits under `fetch`. */
export const inBrowser: boolean = typeof location === 'object';

const lifecycle = /* @__PURE__ */ createEmitter<{ hidden: undefined; restored: undefined }>();
let isHidden: boolean | undefined;

/** False in workers and in Node. */
export const canPageHide = (): boolean => !!globalThis.addEventListener && !('WorkerGlobalScope' in globalThis);

/** A listener that is added during `pagehide` misses it, so the watch starts before the first call. */
export function watchPage(): void {
  if (isHidden !== undefined || !canPageHide()) return;
  isHidden = globalThis.event?.type === 'pagehide';
  addEventListener('pagehide', () => {
    isHidden = true;
    lifecycle.emit('hidden');
  });
  addEventListener('pageshow', (event) => {
    isHidden = false;
    if (event.persisted) lifecycle.emit('restored');
  });
}

/** True from `pagehide` on, until the page is restored from the back/forward cache. */
export const isPageHidden = (): boolean => !!isHidden;

export const onPage = (event: 'hidden' | 'restored', listener: () => void): (() => void) =>
  lifecycle.on(event, listener);
