// Tells a job's calls from lone ones, for which somebody may be waiting.
import { PRIORITIES } from '../common/priorities.js';
import { remember } from '../common/remember.js';

/** A job has so many calls out at once, unless the user has set `concurrency`. More made together are a burst. */
export const DEFAULT_CONCURRENCY = 6;

/** The calls to one origin that were made together: in one run of code, or within a millisecond, with no answer between. */
export interface Group {
  size: number;
}

const groups = new Map<string, Group>();
/** When the code that made the last call ended. */
let endedAt = 0;

export const endGroups = (): void => groups.clear();

export function joinGroup(key: string): Group {
  const gapMs = performance.now() - endedAt;
  if (gapMs >= 1) endGroups();
  endedAt = Infinity;
  Promise.resolve().then(() => {
    endedAt = performance.now();
  });
  const group = remember(groups, key, () => ({ size: 0 }));
  // Calls from separate tasks may only happen to be close, so it takes twice as many of them.
  group.size += group.size && gapMs >= 0 ? 0.5 : 1;
  return group;
}

/** The first calls of a burst are lone until the rest have been made. */
export const isJob = ({ group }: { group?: Group | undefined }): boolean => !!group && group.size > DEFAULT_CONCURRENCY;

/** Whether this call has just made its group a burst. */
export const isFirstOfJob = (call: GroupedCall): boolean => isJob(call) && call.group!.size <= DEFAULT_CONCURRENCY + 1;

/** Higher goes first: lone calls before a job's, and within each kind by `priority`. */
export const rankOf = (call: GroupedCall): number => (PRIORITIES[call.init.priority!] ?? 0) - (isJob(call) ? 3 : 0);

/** Calls that are marked `background` are a job however they are made. */
export const MARKED: Group = { size: 1000 };

interface GroupedCall {
  group?: Group;
  init: RequestInit;
}
