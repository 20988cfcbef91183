import { discard } from '../call/build-response.js';
import type { Settings } from '../call/options.js';
import { withDeadline } from '../common/deadline.js';
import type { BodyVerdict } from './outcome.js';

/** A message about a limit is short, and comes with its headers. */
const MOST_BYTES = 4096;
const PATIENCE_MS = 1000;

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

async function readMessage({ body }: Response): Promise<BodyVerdict> {
  const reader = body!.getReader();
  let text = '';
  await withDeadline(PATIENCE_MS, async () => {
    for (let part = await reader.read(); !part.done && text.length <= MOST_BYTES; part = await reader.read()) {
      text += new TextDecoder().decode(part.value.subarray(0, MOST_BYTES + 1));
    }
  }).finally(() => void reader.cancel().catch(() => {}));
  if (text.length > MOST_BYTES) return;
  if (/secondary rate limit|abuse detection/i.test(text)) return 'penalty';
  if (/rate.?limit.{0,40}(exceed|reached)|(exceeded|reached|hit) .{0,40}rate.?limit/i.test(text)) return 'refused';
}

/** Whether only the body can say what this response means. */
export const needsBodyVerdict = ({ status }: Response, { isRateLimited }: Settings): boolean =>
  status === 403 || status === 429 || !!isRateLimited;

/** Looks into the body, and returns a response whose body is still unread. */
export async function bodyVerdict(answer: Response, { isRateLimited }: Settings): Promise<[Response, BodyVerdict]> {
  const hasMessage = answer.status === 403 || answer.status === 429;
  const [response, verdict] = hasMessage ? await inspect(answer, readMessage) : [answer];
  if (!isRateLimited) return [response, verdict];
  const [whole, isFlagged] = await inspect(response, isRateLimited);
  return [whole, verdict ?? (isFlagged ? 'refused' : undefined)];
}
