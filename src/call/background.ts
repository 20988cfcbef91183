// What `background: true` makes of a call.
import { type Group, rankOf } from '../rules/jobs.js';
import type { Call } from './call.js';

/** Marked calls are a job however they are made. */
export const MARKED: Group = { size: 1000 };

/** Somebody may be waiting for a burst, as for a page, so it goes before a marked job. */
export const priorityOf = (call: Call): number => rankOf(call) - (call.settings.background ? 3 : 0);
