import { type CallRecord, watchActivity } from '../activity.js';
import { API, headersFor, type Session } from '../github.js';
import { bar, byId, element } from './dom.js';
import { clock } from './format.js';

function showTimeline(calls: CallRecord[], now: number): void {
  const first = Math.min(...calls.map(({ start }) => start));
  const span = Math.max(...calls.map(({ end = now }) => end)) - first || 1;
  byId('timeline').replaceChildren(
    ...calls.map(({ url, state, start, end = now }) =>
      element(
        'li',
        '',
        element('span', '', url.split('/').at(-2) ?? url),
        bar((end - start) / span, {
          marginLeft: `${((start - first) / span) * 100}%`,
        }),
        element('span', '', state),
      ),
    ),
  );
}

export function startPanel(session: Session): void {
  const { client } = session;
  const activity = watchActivity(client);
  function draw() {
    const now = Date.now();
    const {
      queued,
      running,
      quotas,
      reason,
      waitMs = 0,
    } = client.status(`${API}/users/-/repos`, {
      headers: headersFor(session.token),
    });
    const [quota] = quotas;
    const figures = {
      quota: quota ? `${quota.remaining} of ${quota.limit ?? '?'}` : '–',
      reset: quota ? clock(quota.resetAt - now) : '–',
      queued,
      running,
      sent: activity.sent,
      saved: activity.saved,
    };
    for (const [id, figure] of Object.entries(figures)) byId(id).textContent = String(figure);
    const countdown = byId('countdown');
    countdown.hidden = !(queued && reason?.startsWith('server-') && waitMs > 1000);
    countdown.textContent = `GitHub's limit is reached. The look-up goes on by itself in ${clock(waitMs)}, or at once with a token.`;
    showTimeline([...activity.calls.values()].slice(-8), now);
  }
  draw();
  setInterval(draw, 250);
  client.on('idle', draw);
  client.on('sent', () => byId('cleared').replaceChildren());
  byId('clear').addEventListener('click', async () => {
    await client.cache.clear();
    byId('cleared').textContent = 'Cleared.';
  });
}
