import type { Phase } from './call-log.js';

/** `label` follows "queued for" in a call's row. `explanation` is for the opened row. */
export const WAIT_REASONS: Record<NonNullable<Phase['reason']>, { label: string; explanation: string }> = {
  paused: { label: 'your pause()', explanation: 'your app called pause()' },
  concurrency: {
    label: 'concurrency',
    explanation: 'as many calls were in flight as the concurrency option allows',
  },
  rate: { label: 'your rate', explanation: 'your rate option allowed no more calls yet' },
  'min-interval': { label: 'your minInterval', explanation: 'your minInterval option keeps calls apart' },
  'other-tab': { label: 'another tab', explanation: 'another tab had its turn, or was fetching the same URL' },
  parent: { label: 'the parent limiter', explanation: 'the parent limiter had reached its limit' },
  'room-kept': { label: 'the room kept for clicks', explanation: 'a job leaves part of the limit for lone calls' },
  offline: { label: 'the network', explanation: 'a marked job waits while the browser is offline' },
  'server-retry-after': { label: "the server's Retry-After", explanation: 'the server said when to try again' },
  'server-quota': {
    label: "the server's quota",
    explanation: "the server's quota was used up, or calls in flight might use it up",
  },
  'server-no-timing': {
    label: 'a guessed pause',
    explanation: 'the server turned a call away without saying for how long, so the pause is a guess',
  },
  'server-pace': {
    label: 'the estimated limit',
    explanation: 'calls are slowed to a rate estimated from those that the server refused',
  },
  'server-overload': {
    label: 'an overloaded server',
    explanation: 'the server seemed overloaded, so fewer calls go at once',
  },
  'write-order': { label: 'an earlier write', explanation: 'an earlier write to the same URL had to finish first' },
  retry: { label: 'a retry', explanation: 'a failed attempt is retried after a delay' },
};
