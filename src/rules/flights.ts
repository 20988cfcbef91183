// What both entries assume of a request that has left.

/** One that has awaited its headers this long is a long poll or a slow report, not load. */
export const SLOW_MS = 2000;

/** It may take this long to arrive. A rate counts it from its answer, or from then if that is sooner. */
export const TRANSIT_MS = 300;

/** A write that leaves this soon after its call races later ones no more than it would under fetch. */
export const PROMPT_MS = 50;

/** A write that gets no answer keeps others back no longer than this. */
export const UNANSWERED_MS = 10_000;
