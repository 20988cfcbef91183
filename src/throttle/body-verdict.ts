import type { Call } from '../call/call.js';
import { withDeadline } from '../common/deadline.js';
import { discard } from '../common/discard.js';
import type { BodyVerdict } from './outcome.js';

/** A message about a limit is short, and comes within a second of its headers. */
const MOST_BYTES = 4096;

/** Lets `read` use up a response, and returns a whole one beside what it found. */
async function inspect<T>(
  response: Response,
  read: (response: Response) => T | Promise<T>,
): Promise<[Response, T | undefined]> {
  // The caller gets the clone, because in Node 20 an abort after cancelling a clone ends the process.
  const whole = response.clone();
  try {
    return [whole, await read(response)];
  } catch {
    // A reader that cannot read this response, such as an HTML error page, has not found a refusal.
    return [whole, undefined];
  } finally {
    discard(response);
  }
}

async function readMessage(response: Response): Promise<BodyVerdict> {
  const { body, ok } = response;
  const reader = body!.getReader();
  let text = '';
  await withDeadline(1000, async () => {
    for (let part = await reader.read(); !part.done && text.length <= MOST_BYTES; part = await reader.read()) {
      text += new TextDecoder().decode(part.value.subarray(0, MOST_BYTES + 1));
    }
  }).finally(() => void reader.cancel().catch(() => {}));
  if (text.length > MOST_BYTES) return;
  if (ok) {
    // GraphQL refuses with a 200. Without `data` in it, the server has run nothing. A null may also be left by a
    // mutation that failed midway, so it counts only where the server announces a quota.
    const { errors, data } = JSON.parse(text);
    const ranNothing = data === undefined || (data === null && response.headers.has('x-ratelimit-resource'));
    if (!errors || !ranNothing) return;
  }
  if (ok && /"(RATE_LIMIT(ED)?|THROTTLED)"/.test(text) && !/secondary/i.test(text)) return 'refused';
  if (/secondary rate limit|abuse detection/i.test(text)) return 'penalty';
  if (/rate.?limit.{0,40}(exceed|reached)|(exceeded|reached|hit) .{0,40}rate.?limit/i.test(text)) return 'refused';
}

function mayHaveMessage({ status, headers }: Response, call: Call): boolean {
  if (status !== 200) return status === 403 || status === 429;
  return (
    (/graphql/i.test(call.path) || headers.get('x-ratelimit-resource') === 'graphql') &&
    !/stream|multipart/.test(`${headers.get('content-type')}`)
  );
}

/** Whether only the body can say what this response means. */
export const needsBodyVerdict = (response: Response, call: Call): boolean =>
  mayHaveMessage(response, call) || !!call.settings.isRateLimited;

/** Looks into the body, and returns a response whose body is still unread. */
export async function bodyVerdict(answer: Response, call: Call): Promise<[Response, BodyVerdict]> {
  const { isRateLimited } = call.settings;
  const [response, verdict] = mayHaveMessage(answer, call) ? await inspect(answer, readMessage) : [answer];
  if (!isRateLimited) return [response, verdict];
  const [whole, isFlagged] = await inspect(response, isRateLimited);
  return [whole, verdict ?? (isFlagged ? 'refused' : undefined)];
}
