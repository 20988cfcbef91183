import { discard } from '../call/build-response.js';
import { responseInfo, withInfo } from '../call/response-info.js';
import { onAbort } from '../common/abort.js';
import { linkAbort } from '../common/any-signal.js';
import { SharedBody } from './shared-body.js';

/** A response, and what takes its body if it is to be stored. */
export interface Fetched {
  response: Response;
  keep?: { maxBytes: number; store(body: Uint8Array<ArrayBuffer>): Promise<void> } | undefined;
}

/** The one request behind identical calls. */
export interface Work {
  /** The controller aborts when every caller has left. The work may abort it to withdraw its request. */
  run(controller: AbortController): Promise<Fetched>;
  /** False once its answer would be out of date for a new caller. */
  isCurrent(): boolean;
  /** Nothing more will be stored. */
  onEnd(): void;
}

interface Caller {
  signal: AbortSignal | undefined;
  resolve(response: Response): void;
  reject(error: unknown): void;
  stopWatching(): void;
}

interface SharedRequest {
  work: Work;
  controller: AbortController;
  callers: Set<Caller>;
  /** Set while the body is on its way to the cache, when calls can still join. */
  body?: SharedBody;
}

/** Enough to finish a small response that several callers share but none reads. */
const READ_AHEAD_BYTES = 65_536;

type Merge = (key: string, signal: AbortSignal | undefined, createWork: () => Work) => Promise<Response>;

/** Identical calls under way make one request. Each caller gets its own response and its own abort. */
export function createMerge(): Merge {
  const requests = new Map<string, SharedRequest>();

  async function answer(key: string, shared: SharedRequest): Promise<void> {
    const { work, controller, callers } = shared;
    const end = (storing?: Promise<void>): void => {
      if (requests.get(key) === shared) requests.delete(key);
      Promise.resolve(storing).then(work.onEnd);
    };
    try {
      const { response, keep } = await work.run(controller);
      const { body, status } = response;
      if (!callers.size) {
        discard(response);
        return end();
      }
      const canBeRebuilt = status >= 200 && status <= 599;
      const needsSharing = callers.size > 1 || keep;
      if (!body || !canBeRebuilt || !needsSharing) {
        let left = callers.size;
        for (const { resolve, signal } of callers) {
          if (signal && body && callers.size === 1) linkAbort(signal, controller, response);
          resolve(--left ? withInfo(response.clone(), responseInfo(response)) : response);
        }
        return end(body ? undefined : keep?.store(new Uint8Array()));
      }
      shared.body = new SharedBody(response, controller, keep?.maxBytes ?? READ_AHEAD_BYTES, (whole) =>
        end(whole && keep?.store(whole)),
      );
      if (!keep && requests.get(key) === shared) requests.delete(key);
      for (const { resolve, signal } of callers) resolve(shared.body.branch(signal));
      shared.body.readAhead();
    } catch (error) {
      for (const { reject } of callers) reject(error);
      end();
    } finally {
      for (const { stopWatching } of callers) stopWatching();
    }
  }

  return (key, signal, createWork) =>
    new Promise((resolve, reject) => {
      signal?.throwIfAborted();
      const found = requests.get(key);
      const joins = found && !found.controller.signal.aborted && found.work.isCurrent();
      const shared = joins
        ? found
        : {
            work: createWork(),
            controller: new AbortController(),
            callers: new Set<Caller>(),
          };
      if (joins && found.body) return resolve(found.body.branch(signal));
      const stopWatching = onAbort(signal, () => {
        stopWatching();
        reject(signal?.reason);
        shared.callers.delete(caller);
        if (!shared.callers.size) shared.controller.abort(signal?.reason);
      });
      const caller = { signal, resolve, reject, stopWatching };
      shared.callers.add(caller);
      if (joins) return;
      requests.set(key, shared);
      answer(key, shared);
    });
}
