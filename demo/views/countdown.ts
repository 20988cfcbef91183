import { API, headersFor, type Session } from '../github.js';
import { byId } from './dom.js';
import { clock } from './format.js';

/** Says how long the look-up has to wait for GitHub, until the signal aborts. */
export function showCountdown({ client, token }: Session, signal: AbortSignal): void {
  const countdown = byId('countdown');
  const { subscribe, getSnapshot } = client.watch(API, { headers: headersFor(token) });
  const stop = subscribe(() => {
    const { queued, reason, waitMs = 0 } = getSnapshot();
    const isHeld = queued > 0 && reason?.startsWith('server-') && waitMs > 1000;
    // The countdown points to the token's field, which is folded away at first.
    if (isHeld && countdown.hidden && !token) byId<HTMLDetailsElement>('options').open = true;
    countdown.hidden = !isHeld;
    const offer = token ? '' : ', or at once with a token in the field above';
    countdown.textContent = `GitHub's limit is reached. The look-up goes on by itself in ${clock(waitMs)}${offer}.`;
  });
  signal.addEventListener('abort', () => {
    stop();
    countdown.hidden = true;
  });
}
