// Each loads a function that makes a client of a transport. It gets the limit only where the user knows it.
let clients = 0;

const isJob = (url) => url.includes('?job');

async function ours(marks) {
  const { createLimitedFetch } = await import('limited-fetch');
  return (fetch, limit) => {
    const rate = limit ? { limit: limit.size, per: limit.perMs } : [];
    const api = createLimitedFetch({ name: `clicks ${++clients}`, fetch, rate });
    return (url, init) => api(url, { ...init, background: marks && isJob(url) });
  };
}

async function withKy() {
  const { default: ky } = await import('ky');
  // ky passes on a Request, and the worlds know a call by its URL's fragment.
  return (fetch) => (url, init) =>
    ky(url, { ...init, fetch: () => fetch(url, init), retry: 10, timeout: false, throwHttpErrors: true }).catch(
      (error) => error.response ?? Promise.reject(error),
    );
}

async function withBottleneck() {
  const { default: Bottleneck } = await import('bottleneck/light.js');
  return (fetch, limit) => {
    const limiter = new Bottleneck({ maxConcurrent: 6, minTime: limit ? limit.perMs / limit.size : 0 });
    return (url, init) => limiter.schedule({ priority: isJob(url) ? 9 : 0 }, () => fetch(url, init));
  };
}

export const CLICK_CONTENDERS = {
  fetch: () => (fetch) => fetch,
  ky: withKy,
  'Bottleneck with priorities': withBottleneck,
  unmarked: () => ours(false),
  marked: () => ours(true),
};
