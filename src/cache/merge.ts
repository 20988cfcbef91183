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

type Merge = (key: string, call: Call, createWork: () => Work) => Promise<Response>;

/** Identical calls under way make one request. Each caller gets its own response and its own abort. */
export function createMerge(): Merge {
  /** For each request under way, the function that takes another caller. */
  const requests = new Map<string, (caller: Caller) => void>();

  function join(key: string, caller: Caller): void {
    const admit = requests.get(key);
    if (admit) admit(caller);
    else start(key, caller);
  }

  function start(key: string, first: Caller): void {
    const work = first.createWork();
    const controller = new AbortController();
    const callers = new Set<Caller>();
    /** Set while the body is on its way to the cache, when calls can still join. */
    let branch: SharedBody | undefined;
    /** Runs while calls that came after the request left wait for its answer. */
    let patience: Timer | undefined;

    function close(): void {
      if (requests.get(key) === admit) requests.delete(key);
    }

    function end(storing?: Promise<void>): void {
      close();
      Promise.resolve(storing).then(work.onEnd);
    }

    function add(caller: Caller): void {
      const { signal } = caller.call;
      callers.add(caller);
      caller.stopWatching = onAbort(signal, () => {
        caller.reject(reasonOf(signal!));
        leave(caller);
      });
    }

    function leave(caller: Caller): void {
      caller.stopWatching!();
      callers.delete(caller);
      if (!callers.size) controller.abort(caller.call.signal?.reason);
    }

    function moveOn(caller: Caller, nextKey = key): void {
      close();
      leave(caller);
      join(nextKey, caller);
    }

    /** The callers that this request is not known to serve go on to share the next. */
    function moveOnUnserved(): void {
      clearTimeout(patience);
      patience = undefined;
      for (const caller of [...callers]) if (!work.serves(caller.call)) moveOn(caller);
    }

    function admit(caller: Caller): void {
      const { call } = caller;
      const isOpen = !controller.signal.aborted;
      const isServed = isOpen && work.serves(call);
      if (isServed && branch) caller.resolve(branch(call.signal));
      else if (isOpen && work.delays(call)) {
        start(key, caller);
        // They have its place in the queue now.
        for (const other of [...callers]) moveOn(other);
      } else if (isServed === false) start(key, caller);
      else {
        add(caller);
        if (!isServed) patience ??= setTimeout(moveOnUnserved, work.patienceMs);
      }
    }

    async function answer(): Promise<void> {
      try {
        const { response, keep } = await work.run(controller);
        // A cookie is one caller's own, and so is an answer that must not be stored, such as a new id.
        const { headers, status } = response;
        if (headers.has('set-cookie') || (!keep && directivesOf(headers).has('no-store'))) {
          close();
          for (const caller of [...callers].slice(1)) moveOn(caller, `${key} ${caller.call.id}`);
        }
        moveOnUnserved();
        // A polyfill's body is no web stream, so it can be neither shared nor stored.
        const hasStream = response.body?.getReader;
        if (!callers.size) {
          discard(response);
          return end();
        }
        const needsSharing = callers.size > 1 || keep;
        // No other status can be given to a constructed response.
        if (!hasStream || !needsSharing || status < 200 || status > 599) {
          const last = [...callers].at(-1);
          for (const caller of callers) {
            const { signal } = caller.call;
            if (signal && hasStream && callers.size === 1) linkAbort(signal, controller, response);
            caller.resolve(caller === last ? response : copyInfo(response, response.clone()));
          }
          return end(response.body === null ? keep?.store(new Uint8Array()) : undefined);
        }
        /** Enough to finish a small response that several callers share but none reads. */
        const readAheadBytes = 65_536;
        branch = shareBody(response, controller, keep?.maxBytes ?? readAheadBytes, (whole) =>
          end(whole && keep?.store(whole)),
        );
        if (!keep) close();
        for (const caller of callers) caller.resolve(branch(caller.call.signal));
      } catch (error) {
        moveOnUnserved();
        for (const caller of callers) caller.reject(error);
        end();
      } finally {
        for (const caller of callers) caller.stopWatching!();
      }
    }

    add(first);
    requests.set(key, admit);
    answer();
  }

  return (key, call, createWork) =>
    new Promise((resolve, reject) => {
      throwIfAborted(call.signal);
      join(key, { call, createWork, resolve, reject });
    });
}
