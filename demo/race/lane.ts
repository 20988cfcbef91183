import { createLimitedFetch } from 'limited-fetch';
import { createRaceServer } from './server.js';

/** One request as the server met it. Times are milliseconds from the start of the race. */
export interface Attempt {
  sentMs: number;
  answer?: { status: number; atMs: number };
}

export interface Lane {
  /** Each call's attempts, filled in as they happen. */
  calls: Attempt[][];
  finished: Promise<unknown>;
}

export interface Tally {
  answered: number;
  refused: number;
  lastAnswerMs: number;
}

export type Runner = 'plain' | 'limited';

const CALLS = 24;

/** Sends a burst to a fresh server. It is recorded at the server, so a retry hides no refusal. */
export function runLane(runner: Runner, elapsedMs: () => number): Lane {
  const server = createRaceServer();
  const attemptsByUrl = new Map<string, Attempt[]>(
    Array.from({ length: CALLS }, (_, index) => [`https://race.example/items/${index}`, []]),
  );
  const recorded: typeof fetch = async (input, init) => {
    const request = new Request(input, init);
    const attempt: Attempt = { sentMs: elapsedMs() };
    attemptsByUrl.get(request.url)?.push(attempt);
    const response = await server(request);
    attempt.answer = { status: response.status, atMs: elapsedMs() };
    return response;
  };
  // Unshared, so that every race starts with nothing known of the limit.
  const send =
    runner === 'plain' ? recorded : createLimitedFetch({ name: 'race-demo', shared: false, fetch: recorded });
  return {
    calls: [...attemptsByUrl.values()],
    finished: Promise.allSettled([...attemptsByUrl.keys()].map((url) => send(url, { cache: 'no-store' }))),
  };
}

export function tallyOf({ calls }: Lane): Tally {
  const answers = calls.flat().flatMap(({ answer }) => answer ?? []);
  return {
    answered: answers.filter(({ status }) => status === 200).length,
    refused: answers.filter(({ status }) => status === 429).length,
    lastAnswerMs: Math.max(0, ...answers.map(({ atMs }) => atMs)),
  };
}
