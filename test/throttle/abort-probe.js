// Aborts a call whose body a hook has left unread, and prints how reading that body ends.
import { setTimeout as sleep } from 'node:timers/promises';
import { createLimitedFetch } from 'limited-fetch';

const [url, method] = process.argv.slice(2);
const controller = new AbortController();
const response = await createLimitedFetch({ isRateLimited: () => false })(url, { method, signal: controller.signal });
controller.abort();
await sleep(50);
console.log(await response.text().catch(({ name }) => name));
