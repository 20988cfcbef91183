import { delay, HttpResponse, http } from 'msw';
import { API } from '../github.js';
import { createQuota } from './quota.js';
import { ACCOUNTS, type Sample } from './sample-data.js';

interface Answer {
  status: number;
  body: object;
  link?: string;
}

const NOT_FOUND: Answer = { status: 404, body: { message: 'Not Found' } };

function listPage(request: Request, account: (typeof ACCOUNTS)[number] | undefined): Answer {
  if (!account) return NOT_FOUND;
  const { searchParams } = new URL(request.url);
  const size = Math.min(Number(searchParams.get('per_page')) || 30, 100);
  const page = Number(searchParams.get('page')) || 1;
  const body = account.samples.slice((page - 1) * size, page * size).map(({ repository }) => repository);
  if (page * size >= account.samples.length) return { status: 200, body };
  searchParams.set('page', String(page + 1));
  return {
    status: 200,
    body,
    link: `<${API}/user/${account.id}/repos?${searchParams}>; rel="next"`,
  };
}

function languages(sample: Sample | undefined): Answer {
  if (!sample || sample.status === 404) return NOT_FOUND;
  if (sample.status === 200) return { status: 200, body: sample.bytes };
  return {
    status: sample.status,
    body: {
      message: 'Repository access blocked',
      block: { reason: sample.status === 451 ? 'dmca' : 'tos' },
    },
  };
}

/** The part of GitHub's API that the demo uses. The one token it accepts is `sample-token`. */
export function createHandlers({ limit = 60, windowMs = 30_000, latencyMs = 120 } = {}) {
  const anonymous = createQuota(limit, windowMs);
  const signedIn = createQuota(5000, windowMs);

  async function respond(request: Request, { status, body, link }: Answer): Promise<Response> {
    await delay(latencyMs);
    const token = request.headers.get('authorization');
    if (token && token !== 'Bearer sample-token')
      return HttpResponse.json({ message: 'Bad credentials' }, { status: 401 });
    // The samples never change, so the address identifies the content.
    const etag = `W/"${encodeURIComponent(request.url)}"`;
    const unchanged = status === 200 && request.headers.get('if-none-match') === etag;
    const quota = token ? signedIn(unchanged ? 0 : 1) : anonymous(1);
    const headers = new Headers(quota.headers);
    if (!quota.allowed) return HttpResponse.json({ message: 'API rate limit exceeded' }, { status: 403, headers });
    if (link) headers.set('link', link);
    if (status === 200) {
      headers.set('etag', etag);
      headers.set('cache-control', `${token ? 'private' : 'public'}, max-age=60`);
    }
    return unchanged ? new HttpResponse(null, { status: 304, headers }) : HttpResponse.json(body, { status, headers });
  }

  return [
    http.get(`${API}/users/:name/repos`, ({ request, params }) =>
      respond(
        request,
        listPage(
          request,
          ACCOUNTS.find(({ login }) => login === String(params.name).toLowerCase()),
        ),
      ),
    ),
    http.get(`${API}/user/:id/repos`, ({ request, params }) =>
      respond(
        request,
        listPage(
          request,
          ACCOUNTS.find(({ id }) => id === Number(params.id)),
        ),
      ),
    ),
    http.get(`${API}/repos/:owner/:name/languages`, ({ request, params }) =>
      respond(
        request,
        languages(
          ACCOUNTS.flatMap(({ samples }) => samples).find(
            ({ repository }) => repository.full_name === `${params.owner}/${params.name}`,
          ),
        ),
      ),
    ),
  ];
}
