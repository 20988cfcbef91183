import type { Call } from '../call/call.js';
import { copyInfo } from '../call/response-info.js';
import { onAbort, reasonOf, throwIfAborted } from '../common/abort.js';
import { linkAbort } from '../common/any-signal.js';
import { discard } from '../common/discard.js';
import type { Timer } from '../common/timer.js';
import { directivesOf } from '../headers/cache-control.js';
import { type SharedBody, shareBody } from './shared-body.js';

/** A response, and what takes its body if it is to be stored. */
export interface Fetched {
  response: Response;
  keep?: { maxBytes: number; store(body: Uint8Array<ArrayBuffer>): Promise<void> } | undefined;
}

/** The one request behind identical calls. */
export interface Work {
  /** The controller aborts when every caller has left. The work may abort it to withdraw its request. */
  run(controller: AbortController): Promise<Fetched>;
  /** Whether its answer will do for this call. Undefined while that depends on the answer. */
  serves(call: Call): boolean | undefined;
  /** Whether its request is waiting, and would keep this call waiting longer than one of its own. */
  delays(call: Call): boolean;
  /** How long a call waits to find that out. */
  patienceMs: number;
  /** Nothing more will be stored. */
  onEnd(): void;
}

interface Caller {
  call: Call;
  createWork(): Work;
  resolve(response: Response): void;
  reject(error: unknown): void;
  stopWatching?(): void;
}

interface SharedRequest {
  work: Work;
  controller: AbortController;
  callers: Set<Caller>;
  /** Set while the body is on its way to the cache, when calls can still join. */
  body?: SharedBody;
  /** Runs while calls that came after the request left wait for its answer. */
  patience?: Timer | undefined;
}

/** Enough to finish a small response that several callers share but none reads. */
const READ_AHEAD_BYTES = 65_536;

type Merge = (key: string, call: Call, createWork: () => Work) => Promise<Response>;

/** Identical calls under way make one request. Each caller gets its own response and its own abort. */
export function createMerge(): Merge {
  const requests = new Map<string, SharedRequest>();

  function close(key: string, shared: SharedRequest): void {
    if (requests.get(key) === shared) requests.delete(key);
  }

  function leave(shared: SharedRequest, caller: Caller): void {
    caller.stopWatching?.();
    shared.callers.delete(caller);
    if (!shared.callers.size) shared.controller.abort(caller.call.signal?.reason);
  }

  /** The callers that this request is not known to serve go on to share the next. */
  function moveOnUnserved(key: string, shared: SharedRequest): void {
    clearTimeout(shared.patience);
    shared.patience = undefined;
    for (const caller of [...shared.callers]) {
      if (shared.work.serves(caller.call)) continue;
      close(key, shared);
      leave(shared, caller);
      join(key, caller);
    }
  }

  /** Each of the others asks for itself. */
  function keepToFirst(key: string, shared: SharedRequest): void {
    close(key, shared);
    for (const caller of [...shared.callers].slice(1)) {
      leave(shared, caller);
      join(`${key} ${caller.call.id}`, caller);
    }
  }

  async function answer(key: string, shared: SharedRequest): Promise<void> {
    const { work, controller, callers } = shared;
    const end = (storing?: Promise<void>): void => {
      close(key, shared);
      Promise.resolve(storing).then(work.onEnd);
    };
    try {
      const { response, keep } = await work.run(controller);
      // A cookie is one caller's own, and so is an answer that must not be stored, such as a new id.
      const { headers } = response;
      if (headers.has('set-cookie') || (!keep && directivesOf(headers).has('no-store'))) keepToFirst(key, shared);
      moveOnUnserved(key, shared);
      // A polyfill's body is no web stream, so it can be neither shared nor stored.
      const hasStream = !!response.body?.getReader;
      if (!callers.size) {
        discard(response);
        return end();
      }
      const canBeRebuilt = response.status >= 200 && response.status <= 599;
      const needsSharing = callers.size > 1 || !!keep;
      if (!hasStream || !canBeRebuilt || !needsSharing) {
        const last = [...callers].at(-1);
        for (const caller of callers) {
          const { signal } = caller.call;
          if (signal && hasStream && callers.size === 1) linkAbort(signal, controller, response);
          caller.resolve(caller === last ? response : copyInfo(response, response.clone()));
        }
        return end(response.body === null ? keep?.store(new Uint8Array()) : undefined);
      }
      shared.body = shareBody(response, controller, keep?.maxBytes ?? READ_AHEAD_BYTES, (whole) =>
        end(whole && keep?.store(whole)),
      );
      if (!keep) close(key, shared);
      for (const { resolve, call } of callers) resolve(shared.body.branch(call.signal));
      shared.body.readAhead();
    } catch (error) {
      moveOnUnserved(key, shared);
      for (const { reject } of callers) reject(error);
      end();
    } finally {
      for (const { stopWatching } of callers) stopWatching?.();
    }
  }

  function join(key: string, caller: Caller): void {
    const { call, resolve, reject } = caller;
    const { signal } = call;
    const found = requests.get(key);
    const underWay = found?.controller.signal.aborted ? undefined : found;
    const isServed = underWay?.work.serves(call);
    if (isServed && underWay?.body) {
      resolve(underWay.body.branch(signal));
      return;
    }
    const takesOver = underWay?.work.delays(call);
    const joined = isServed === false || takesOver ? undefined : underWay;
    const shared: SharedRequest = joined ?? {
      work: caller.createWork(),
      controller: new AbortController(),
      callers: new Set(),
    };
    shared.callers.add(caller);
    caller.stopWatching = onAbort(signal, () => {
      reject(reasonOf(signal!));
      leave(shared, caller);
    });
    if (!joined) {
      requests.set(key, shared);
      answer(key, shared);
      // They have its place in the queue now.
      for (const other of takesOver ? [...underWay!.callers] : []) {
        leave(underWay!, other);
        join(key, other);
      }
    } else if (isServed === undefined) {
      shared.patience ??= setTimeout(moveOnUnserved, shared.work.patienceMs, key, shared);
    }
  }

  return (key, call, createWork) =>
    new Promise((resolve, reject) => {
      throwIfAborted(call.signal);
      join(key, { call, createWork, resolve, reject });
    });
}
