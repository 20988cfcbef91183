import { onAbort } from './abort.js';
import { holdWhileReadable, keepAlive, onCollected } from './lifetime.js';

/** A function of its own, so that the listener's closure cannot hold the link. */
function forwardAbort(source: AbortSignal, link: WeakRef<{ controller: AbortController }>): () => void {
  return onAbort(source, () => link.deref()?.controller.abort(source.reason));
}

/** `AbortSignal.any`, also where it is missing. A long-lived source keeps nothing of a signal that is out of use. */
export function anySignal(sources: AbortSignal[]): AbortSignal {
  // Under jsdom a request's signal is Node's, which jsdom's `any` refuses.
  const isNative = (source: AbortSignal): boolean => source instanceof AbortSignal;
  if (sources.every(isNative) && AbortSignal.any) return AbortSignal.any(sources);
  const controller = new AbortController();
  const link = { controller, sources };
  keepAlive(controller.signal, link);
  for (const source of sources) {
    if (source.aborted) controller.abort(source.reason);
    else onCollected(link, forwardAbort(source, new WeakRef(link)));
  }
  return controller.signal;
}

/** Keeps a signal from `anySignal` able to abort this response's body: an older fetch does not hold its signal. */
export function keepSignal(response: Response, signal: AbortSignal | null | undefined): Response {
  if (signal && !AbortSignal.any) holdWhileReadable(response, signal);
  return response;
}

/** Lets a signal abort a controller for as long as this response's body can be read. */
export function linkAbort(signal: AbortSignal, controller: AbortController, response: Response): void {
  const follower = anySignal([signal]);
  const lifetime = {};
  holdWhileReadable(response, lifetime);
  onCollected(
    lifetime,
    onAbort(follower, () => controller.abort(follower.reason)),
  );
}
