/** Fetch's own words. Higher goes first. */
export const PRIORITIES = { high: 1, auto: 0, low: -1 };
