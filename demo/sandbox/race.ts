import { createLimitedFetch } from 'limited-fetch';
import { HttpResponse, http } from 'msw';
import { fetchFrom } from './transport.js';

export interface Tally {
  answered: number;
  refused: number;
}

const ORIGIN = 'https://burst.example';
const LIMIT = 5;

/** Sends a burst to a fresh server. The counts are the server's, so a retry hides no refusal. */
export async function runBurst(through: 'plain' | 'limited', report: (tally: Tally) => void, size = 20): Promise<void> {
  const accepted: number[] = [];
  let refused = 0;
  const plain = fetchFrom([
    http.get(`${ORIGIN}/:id`, () => {
      const now = Date.now();
      const full = accepted.filter((time) => now - time < 1000).length >= LIMIT;
      if (full) refused++;
      else accepted.push(now);
      report({ answered: accepted.length, refused });
      return full
        ? new HttpResponse(null, {
            status: 429,
            headers: { 'retry-after': '1' },
          })
        : HttpResponse.json({});
    }),
  ]);
  const send =
    through === 'plain'
      ? plain
      : createLimitedFetch({
          name: 'burst-demo',
          fetch: plain,
          rate: { limit: LIMIT, per: '1s' },
        });
  await Promise.all(Array.from({ length: size }, (_, id) => send(`${ORIGIN}/${id}`)));
}
