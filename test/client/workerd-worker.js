import { createLimitedFetch } from 'limited-fetch';

const clients = new Map();

/** Makes the calls that the query describes, and answers with their bodies. Visitors with one `name` share a client. */
export default {
  async fetch(request) {
    const { options, urls, leavesAfterMs } = JSON.parse(new URL(request.url).searchParams.get('plan'));
    if (options && !clients.has(options.name)) clients.set(options.name, createLimitedFetch(options));
    const api = options ? clients.get(options.name) : fetch;
    const texts = Promise.all(urls.map((url) => api(url).then((response) => response.text()))).catch(String);
    const leaving = leavesAfterMs ? [new Promise((resolve) => setTimeout(resolve, leavesAfterMs, 'left'))] : [];
    return Response.json(await Promise.race([texts, ...leaving]));
  },
};
