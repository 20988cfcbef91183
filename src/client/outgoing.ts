import { sharedByCopies } from '../common/global.js';

export type Fetch = (request: Request, init: RequestInit) => Promise<Response>;

/** A request that a client has passed to a `fetch`, which may turn out to lead to a client. */
export interface Outgoing {
  request: Request;
  method: string;
  path: string;
  via: Fetch;
  /** The sender, if `via` is its `fetch` option. */
  owner?: Fetch | undefined;
  /** True until `via` returns its promise. Only `via` runs meanwhile, so a call that looks like this one is this one. */
  isOnStack?: boolean;
  /** True until the code that sent it has ended. Any other call that this code makes is its own. */
  isNew?: boolean;
}

export const allOutgoing = (): Set<Outgoing> => sharedByCopies('outgoing', new Set());

export async function sendTracked(outgoing: Outgoing, init: RequestInit, url?: string): Promise<Response> {
  // Called detached, because native fetch throws when it is another object's method.
  const { via, request } = outgoing;
  allOutgoing().add(outgoing);
  outgoing.isOnStack = outgoing.isNew = true;
  Promise.resolve().then(() => {
    outgoing.isNew = false;
  });
  try {
    const pending = via((url ?? request) as Request, init);
    outgoing.isOnStack = false;
    return await pending;
  } finally {
    allOutgoing().delete(outgoing);
  }
}
