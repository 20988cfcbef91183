import { buildResponse, createBodyStream } from '../call/build-response.js';
import { copyInfo } from '../call/response-info.js';
import { onAbort, reasonOf, throwIfAborted } from '../common/abort.js';

/** Gives a response with the whole body. It must be taken before `onKept` is called. */
export type SharedBody = (signal: AbortSignal | undefined) => Response;

/**
 * Reads one response's body for several callers and the cache. Up to `keepBytes` it reads ahead and keeps
 * what it has read; past that it reads only as callers do. `onKept` gets the whole body, or undefined.
 */
export function shareBody(
  original: Response,
  request: AbortController,
  keepBytes: number,
  onKept: (body: Uint8Array<ArrayBuffer> | undefined) => void,
): SharedBody {
  const reader = original.body!.getReader();
  /** Each caller's unread chunks, and the function that stops watching its signal. */
  const branches = new Map<Uint8Array<ArrayBuffer>[], () => void>();
  let kept: Uint8Array<ArrayBuffer>[] | undefined = [];
  let size = 0;
  let reading: Promise<void> | undefined;
  let ended = false;
  let failure: { reason: unknown } | undefined;

  async function readAhead(): Promise<void> {
    while (kept) await read();
  }

  function branch(signal: AbortSignal | undefined): Response {
    const unread = [...(kept ?? [])];
    let controller: ReadableByteStreamController;
    const leave = (): void => {
      branches.get(unread)?.();
      branches.delete(unread);
      if (branches.size) return;
      reader.cancel().catch(() => {});
      // Firefox keeps the connection of a body that is only cancelled.
      request.abort();
      stopKeeping();
    };
    const body = createBodyStream({
      start: (given) => {
        controller = given;
      },
      pull: async () => {
        while (!unread.length && !ended) await read();
        if (!branches.has(unread)) return;
        throwIfAborted(signal);
        const chunk = unread.shift();
        // Enqueueing takes the buffer, so each caller gets a copy.
        if (chunk) return controller.enqueue(new Uint8Array(chunk));
        if (failure) throw failure.reason;
        controller.close();
        controller.byobRequest?.respond(0);
      },
      cancel: leave,
    });
    const stopWatching = onAbort(signal, () => {
      controller.error(reasonOf(signal!));
      leave();
    });
    branches.set(unread, stopWatching);
    const { status, statusText, type, url, redirected, headers } = original;
    const head = { status, statusText, type, url, redirected, headers, hasBody: true };
    const response = buildResponse(head, body, () => failure);
    return copyInfo(original, response);
  }

  function read(): Promise<void> {
    reading ??= reader.read().then(
      ({ done, value }) => {
        reading = undefined;
        if (done) return end(kept && concatenate(kept));
        if (!value.length) return;
        for (const unread of branches.keys()) unread.push(value);
        kept?.push(value);
        size += value.length;
        if (size > keepBytes) stopKeeping();
      },
      (reason) => {
        failure = { reason };
        end();
      },
    );
    return reading;
  }

  function end(body?: Uint8Array<ArrayBuffer>): void {
    ended = true;
    for (const stopWatching of branches.values()) stopWatching();
    stopKeeping(body);
  }

  function stopKeeping(body?: Uint8Array<ArrayBuffer>): void {
    if (!kept) return;
    kept = undefined;
    onKept(body);
  }

  function concatenate(chunks: Uint8Array[]): Uint8Array<ArrayBuffer> {
    const whole = new Uint8Array(size);
    let offset = 0;
    for (const chunk of chunks) {
      whole.set(chunk, offset);
      offset += chunk.length;
    }
    return whole;
  }

  readAhead();
  return branch;
}
