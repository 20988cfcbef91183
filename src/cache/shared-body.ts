import { buildResponse, createBodyStream } from '../call/build-response.js';
import { responseInfo, withInfo } from '../call/response-info.js';
import { onAbort, reasonOf, throwIfAborted } from '../common/abort.js';

/**
 * Reads one response's body for several callers and the cache. Up to `keepBytes` it reads ahead and keeps
 * what it has read; past that it reads only as callers do. `onKept` gets the whole body, or undefined.
 */
export class SharedBody {
  readonly #response: Response;
  readonly #request: AbortController;
  readonly #reader: ReadableStreamDefaultReader<Uint8Array<ArrayBuffer>>;
  readonly #onKept: (body: Uint8Array<ArrayBuffer> | undefined) => void;
  /** Each caller's unread chunks, and the function that stops watching its signal. */
  readonly #branches = new Map<Uint8Array<ArrayBuffer>[], () => void>();
  #kept: Uint8Array<ArrayBuffer>[] | undefined = [];
  #bytesLeft: number;
  #reading: Promise<void> | undefined;
  #ended = false;
  #failure: { reason: unknown } | undefined;

  constructor(
    response: Response,
    request: AbortController,
    keepBytes: number,
    onKept: (body: Uint8Array<ArrayBuffer> | undefined) => void,
  ) {
    this.#response = response;
    this.#request = request;
    this.#reader = response.body!.getReader();
    this.#bytesLeft = keepBytes;
    this.#onKept = onKept;
  }

  async readAhead(): Promise<void> {
    while (this.#kept) await this.#read();
  }

  /** A response with the whole body. It must be taken before `onKept` is called. */
  branch(signal: AbortSignal | undefined): Response {
    const unread = [...(this.#kept ?? [])];
    let controller: ReadableByteStreamController;
    let cancelled = false;
    const leave = (): void => {
      cancelled = true;
      this.#branches.get(unread)?.();
      this.#branches.delete(unread);
      if (this.#branches.size) return;
      this.#reader.cancel().catch(() => {});
      // Firefox keeps the connection of a body that is only cancelled.
      this.#request.abort();
      this.#stopKeeping();
    };
    const body = createBodyStream({
      start: (given) => {
        controller = given;
      },
      pull: async () => {
        while (!unread.length && !this.#ended) await this.#read();
        if (cancelled) return;
        throwIfAborted(signal);
        const chunk = unread.shift();
        // Enqueueing takes the buffer, so each caller gets a copy.
        if (chunk) return controller.enqueue(new Uint8Array(chunk));
        if (this.#failure) throw this.#failure.reason;
        controller.close();
        controller.byobRequest?.respond(0);
      },
      cancel: leave,
    });
    const stopWatching = onAbort(signal, () => {
      controller.error(reasonOf(signal!));
      leave();
    });
    this.#branches.set(unread, stopWatching);
    const { status, statusText, type, url, redirected, headers } = this.#response;
    const head = { status, statusText, type, url, redirected, headers, hasBody: true };
    const response = buildResponse(head, body, () => this.#failure);
    return withInfo(response, responseInfo(this.#response));
  }

  #read(): Promise<void> {
    this.#reading ??= this.#reader.read().then(
      ({ done, value }) => {
        this.#reading = undefined;
        if (done) return this.#end(this.#kept && concatenate(this.#kept));
        if (!value.length) return;
        for (const unread of this.#branches.keys()) unread.push(value);
        this.#kept?.push(value);
        this.#bytesLeft -= value.length;
        if (this.#bytesLeft < 0) this.#stopKeeping();
      },
      (reason) => {
        this.#failure = { reason };
        this.#end();
      },
    );
    return this.#reading;
  }

  #end(body?: Uint8Array<ArrayBuffer>): void {
    this.#ended = true;
    for (const stopWatching of this.#branches.values()) stopWatching();
    this.#stopKeeping(body);
  }

  #stopKeeping(body?: Uint8Array<ArrayBuffer>): void {
    if (!this.#kept) return;
    this.#kept = undefined;
    this.#onKept(body);
  }
}

function concatenate(chunks: Uint8Array[]): Uint8Array<ArrayBuffer> {
  const whole = new Uint8Array(chunks.reduce((sum, chunk) => sum + chunk.length, 0));
  let offset = 0;
  for (const chunk of chunks) {
    whole.set(chunk, offset);
    offset += chunk.length;
  }
  return whole;
}
