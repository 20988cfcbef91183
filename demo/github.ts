import { type Client, type ClientOptions, createLimitedFetch } from 'limited-fetch';

export const API = 'https://api.github.com';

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
    retries: 2,
    // A secondary limit may show only in the body.
    isRateLimited: async (response) => response.status === 403 && /rate limit/i.test(await response.text()),
    ...options,
    fetch: async (request, init) => keepLastingFailure(request, await (options?.fetch ?? fetch)(request, init)),
  });
}

export const headersFor = (token: string): Record<string, string> =>
  token ? { Authorization: `Bearer ${token}` } : {};

async function get({ client, token }: Session, url: string, signal: AbortSignal): Promise<Response> {
  const response = await client(url, { headers: headersFor(token), signal });
  if (!response.ok) throw new GitHubError(response.status);
  return response;
}

export function nextPage(link: string | null): string | undefined {
  const url = link?.match(/<([^>]+)>;\s*rel="next"/)?.[1];
  // The token goes with this request, so it must stay on GitHub.
  return url?.startsWith(`${API}/`) ? url : undefined;
}

/** Yields the list as it grows, so that a pause between pages still leaves something to show. */
export async function* listRepositories(
  session: Session,
  { user, count, forks }: { user: string; count: number; forks: boolean },
  signal: AbortSignal,
): AsyncGenerator<Repository[]> {
  const found: Repository[] = [];
  // Always full pages: every choice of count then shares one cached list.
  let url: string | undefined = `${API}/users/${user}/repos?sort=pushed&per_page=100`;
  while (url && found.length < count) {
    const response = await get(session, url, signal);
    const page: Repository[] = await response.json();
    found.push(...page.filter(({ fork }) => forks || !fork));
    yield found.slice(0, count);
    url = nextPage(response.headers.get('link'));
  }
}

export async function readLanguages(session: Session, repository: Repository, signal: AbortSignal): Promise<Bytes> {
  const response = await get(session, `${API}/repos/${repository.full_name}/languages`, signal);
  return response.json();
}
