import type { CacheList, EntryRecord } from '../cache-list.js';
import { plural, size, timeLeft } from '../format.js';
import { part, scroller, type View } from './dom.js';

function entryView({ host, path, status, bytes, freshUntil, keptUntil }: EntryRecord, now: number): View {
  const life =
    freshUntil > now ? `fresh for ${timeLeft(freshUntil - now)}` : `stale, kept for ${timeLeft(keptUntil - now)}`;
  return part(
    'li.spread',
    part('span.address', host + path, ' '),
    part('span.muted', `${status} · ${size(bytes)} · ${keptUntil > now ? life : 'expired'}`),
  );
}

export function entriesView({ usage, records }: CacheList): (View | false)[] {
  if (!usage.entries && !records.length) return [part('p.empty', 'The cache is empty.')];
  const now = Date.now();
  const count = Math.max(usage.entries, records.length);
  const listed = count > records.length ? ` ${records.length} listed.` : '';
  return [
    part('p.muted', `${plural(count, 'entry', 'entries')}, ${size(usage.bytes)}.${listed}`),
    records.length > 0 &&
      scroller('div.entries', 'Cache entries', part('ul', ...records.map((record) => entryView(record, now)))),
  ];
}
