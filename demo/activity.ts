import type { CallEvent, Client } from 'limited-fetch';

export interface CallRecord {
  url: string;
  state: 'waiting' | 'network' | 'cache' | 'refused' | 'failed';
  start: number;
  end?: number;
}
export interface Activity {
  sent: number;
  saved: number;
  calls: Map<number, CallRecord>;
}

/** A running account of a client's calls, from its public events. The latest change comes last. */
export function watchActivity(client: Client): Activity {
  const activity: Activity = { sent: 0, saved: 0, calls: new Map() };
  const { calls } = activity;
  function mark({ id, url }: CallEvent, state: CallRecord['state']) {
    const start = calls.get(id)?.start ?? Date.now();
    calls.delete(id);
    calls.set(id, { url, state, start });
  }
  client.on('queued', (event) => {
    if (!calls.has(event.id)) mark(event, 'waiting');
  });
  client.on('sent', (event) => {
    activity.sent++;
    mark(event, 'network');
  });
  client.on('cacheHit', (event) => {
    if (!event.stale) activity.saved++;
    mark(event, 'cache');
  });
  client.on('retried', (event) => mark(event, event.rateLimited ? 'refused' : 'waiting'));
  client.on('settled', ({ id, status, error }) => {
    const call = calls.get(id);
    if (!call) return;
    call.end = Date.now();
    if (error instanceof Error && error.name === 'AbortError') calls.delete(id);
    else if (status === 403 || status === 429) call.state = 'refused';
    else if (!status || status >= 400) call.state = 'failed';
  });
  return activity;
}
