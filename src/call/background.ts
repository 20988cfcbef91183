// What `background: true` makes of a call.
import { rankOf } from '../rules/jobs.js';
import type { Call } from './call.js';

/** Somebody may be waiting for a burst, as for a page, so it goes before a marked job. */
export const priorityOf = (call: Call): number => rankOf(call) - (call.settings.background ? 3 : 0);
