import { onAbort } from './abort.js';

/** What each signal made by the fallback needs to work. Its sources hold it only weakly. */
const links = new WeakMap<AbortSignal, { controller: AbortController; sources: AbortSignal[] }>();
const signalsInUse = new WeakMap<object, AbortSignal>();

let cleanups: FinalizationRegistry<() => void> | undefined;

/** Calls back after the target is garbage collected. The callback must not refer to it. */
export function onCollected(target: object, callback: () => void): void {
  cleanups ??= new FinalizationRegistry((cleanup) => cleanup());
  cleanups.register(target, callback);
}

/** A function of its own, so that the listener's closure cannot hold the controller. */
function forwardAbort(source: AbortSignal, controller: WeakRef<AbortController>): () => void {
  return onAbort(source, () => controller.deref()?.abort(source.reason));
}

/** `AbortSignal.any`, also where it is missing. A long-lived source keeps nothing of a signal that is out of use. */
export function anySignal(sources: AbortSignal[]): AbortSignal {
  if (AbortSignal.any) return AbortSignal.any(sources);
  const controller = new AbortController();
  links.set(controller.signal, { controller, sources });
  for (const source of sources) {
    if (source.aborted) controller.abort(source.reason);
    else onCollected(controller, forwardAbort(source, new WeakRef(controller)));
  }
  return controller.signal;
}

/** Keeps a signal from `anySignal` able to abort this response's body: an older fetch does not hold its signal. */
export function keepSignal(response: Response, signal: AbortSignal | null | undefined): Response {
  if (signal && links.has(signal)) {
    for (const owner of [response, response.body ?? response]) signalsInUse.set(owner, signal);
  }
  return response;
}
