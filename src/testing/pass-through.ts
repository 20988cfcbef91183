import { type Receiver, registry } from '../client/internals.js';

type Arguments = Parameters<typeof fetch>;

/** A request that has come back this often, with none of its rounds answered, is going in circles. */
const MOST_ROUNDS = 200;

/** The calls for one URL that a client has handed to the global `fetch`, and that have no answer yet. */
interface Handed {
  open: number;
  rounds: number;
  isOnStack: boolean;
  /** Calls made together count as one round. */
  isSameMoment: boolean;
}

const handedByClient = new WeakMap<object, Map<string, Handed>>();

const urlOf = ([input]: Arguments): string => `${(input as Request | undefined)?.url ?? input}`;

/** A client can itself be the global `fetch`, or lie under a wrapper that is. Its calls then go to the one beneath. */
async function handOn(args: Arguments, { enter, beneath, isInstalled }: Receiver): Promise<Response> {
  const current = globalThis.fetch;
  if (isInstalled || current === enter) return beneath(...args);
  const url = urlOf(args);
  const byUrl = handedByClient.get(enter) ?? new Map<string, Handed>();
  const handed = byUrl.get(url) ?? { open: 0, rounds: 0, isOnStack: false, isSameMoment: false };
  if (handed.isOnStack) return beneath(...args);
  if (!handed.isSameMoment && ++handed.rounds > MOST_ROUNDS) {
    throw new TypeError('limited-fetch: the global fetch leads back to this client. Use install() to make it global.');
  }
  handedByClient.set(enter, byUrl.set(url, handed));
  handed.open++;
  handed.isOnStack = handed.isSameMoment = true;
  Promise.resolve().then(() => {
    handed.isSameMoment = false;
  });
  try {
    let answer: Promise<Response>;
    try {
      answer = current(...args);
    } finally {
      handed.isOnStack = false;
    }
    return await answer;
  } finally {
    handed.rounds = 0;
    if (!--handed.open) byUrl.delete(url);
  }
}

/**
 * Makes every client hand its arguments untouched to the global `fetch` of the moment, and give back what that gives.
 * Returns the function that undoes it.
 */
export function passThrough(): () => void {
  registry().divert = handOn;
  return () => {
    registry().divert = undefined;
  };
}
