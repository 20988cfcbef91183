import { type Client, type ClientOptions, createLimitedFetch, type ResponseInfo, responseInfo } from 'limited-fetch';

export const API = 'https://api.github.com';
/** Pages that arrived this close together count as one reading of the list. */
const ONE_TIME_MS = 60_000;

export interface Repository {
  name: string;
  full_name: string;
  description: string | null;
  language: string | null;
  fork: boolean;
}
export type Bytes = Record<string, number>;
export interface Session {
  client: Client;
  token: string;
}

export class GitHubError extends Error {
  readonly status: number;
  constructor(status: number) {
    super(`GitHub answered ${status}`);
    this.status = status;
  }
}

/** A `ttl` never covers an error, so a repository that is gone or blocked is given a lifetime of its own. */
async function keepLastingFailure(request: Request, response: Response): Promise<Response> {
  const { status } = response;
  if (!request.url.endsWith('/languages') || ![403, 404, 451].includes(status)) return response;
  const body = await response.text();
  const headers = new Headers(response.headers);
  if (status !== 403 || body.includes('"block"')) headers.set('cache-control', 'max-age=86400');
  return new Response(body, { status, headers });
}

export function createGitHubClient(options?: ClientOptions): Client {
  return createLimitedFetch({
    name: 'github-demo',
    concurrency: 4,
    ttl: '24h',
    staleIfError: '30d',
    // Longer than GitHub's hour, so that calls wait through a reset.
    maxPause: '2h',
    // All of these calls count on one quota. Saying so spares the refusals that it would take to learn it.
    bucket: () => 'core',
    ...options,
    fetch: async (request, init) => keepLastingFailure(request, await (options?.fetch ?? fetch)(request, init)),
  });
}

export const headersFor = (token: string): Record<string, string> =>
  token ? { Authorization: `Bearer ${token}` } : {};

async function get({ client, token }: Session, url: string, init: RequestInit): Promise<Response> {
  const response = await client(url, { ...init, headers: headersFor(token) });
  if (!response.ok) throw new GitHubError(response.status);
  return response;
}

export function nextPage(link: string | null): string | undefined {
  const url = link?.match(/<([^>]+)>;\s*rel="next"/)?.[1];
  // The token goes with this request, so it must stay on GitHub.
  return url?.startsWith(`${API}/`) ? url : undefined;
}

interface Page {
  repositories: Repository[];
  next: string | undefined;
  source: ResponseInfo['source'];
  receivedAt: number;
}

async function readPage(session: Session, url: string, init: RequestInit): Promise<Page> {
  const response = await get(session, url, init);
  const { source, ageMs } = responseInfo(response)!;
  const receivedAt = Date.now() - ageMs;
  return { repositories: await response.json(), next: nextPage(response.headers.get('link')), source, receivedAt };
}

const distinct = (pages: Page[]): Repository[] => [
  ...new Map(pages.flatMap(({ repositories }) => repositories).map((each) => [each.full_name, each])).values(),
];

/** A push reorders the list, so pages from different times repeat some repositories and miss others. */
function fitTogether(pages: Page[]): boolean {
  const [first] = pages as [Page];
  const isOfOneTime = pages.every(
    ({ source, receivedAt }) => source === first.source && Math.abs(receivedAt - first.receivedAt) < ONE_TIME_MS,
  );
  return isOfOneTime && distinct(pages).length === pages.flatMap(({ repositories }) => repositories).length;
}

/** Yields the list as it grows, so that a pause between pages still leaves something to show. */
export async function* listRepositories(
  session: Session,
  { user, count, forks }: { user: string; count: number; forks: boolean },
  signal: AbortSignal,
): AsyncGenerator<Repository[]> {
  // Always full pages: every choice of count then shares one cached list.
  const firstUrl = `${API}/users/${user}/repos?sort=pushed&per_page=100`;
  let pages: Page[] = [];
  let cache: RequestCache = 'default';
  for (let url: string | undefined = firstUrl; url; ) {
    const page = await readPage(session, url, { signal, cache });
    pages.push(page);
    // A stale page means that GitHub has nothing newer to give just now.
    if (cache === 'default' && !fitTogether(pages) && pages.every(({ source }) => source !== 'stale')) {
      pages = [];
      cache = 'no-cache';
      url = firstUrl;
      continue;
    }
    const found = distinct(pages).filter(({ fork }) => forks || !fork);
    yield found.slice(0, count);
    url = found.length < count ? page.next : undefined;
  }
}

export async function readLanguages(session: Session, repository: Repository, signal: AbortSignal): Promise<Bytes> {
  const response = await get(session, `${API}/repos/${repository.full_name}/languages`, { signal });
  return response.json();
}
