import { createLimitedFetch } from 'limited-fetch';

const clients = new Map();

async function leaveAt(queued, api, url) {
  while (api.status(url).queued < queued) await new Promise((resolve) => setTimeout(resolve, 10));
  return 'left';
}

/** Makes the calls that the query describes, and answers with their bodies. Visitors with one `name` share a client. */
export default {
  async fetch(request) {
    const { options, urls, leavesAtQueued, write } = JSON.parse(new URL(request.url).searchParams.get('plan'));
    if (options && !clients.has(options.name)) clients.set(options.name, createLimitedFetch(options));
    const api = options ? clients.get(options.name) : fetch;
    const inputFor = (url) => (write ? new Request(url, write === 'forwarded' ? request : write) : url);
    const texts = Promise.all(urls.map((url) => api(inputFor(url)).then((response) => response.text()))).catch(String);
    const leaving = leavesAtQueued ? [leaveAt(leavesAtQueued, api, urls[0])] : [];
    return Response.json(await Promise.race([texts, ...leaving]));
  },
};
