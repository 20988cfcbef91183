// What a write makes out of date. Each entry has a few names, and goes when one of them is dropped.

import { isAnonymous } from './anonymous.js';
import type { BasicCall } from './call.js';

const pathOf = (url: string): string => url.replace(/\/?([?# ].*)?$/, '');

export const pathName = (url: string): string => `path ${pathOf(url)} `;

const anonymousName = (origin: string): string => `anonymous ${origin} `;

/** The names of a call's entry, besides its URL. */
export const namesOf = (call: BasicCall): string[] =>
  isAnonymous(call) ? [pathName(call.request.url), anonymousName(call.origin)] : [pathName(call.request.url)];

/** A write changes its own path and the list above it, whatever their queries. And it may be a sign-in. */
export const namesDroppedBy = ({ request: { url }, origin }: BasicCall): string[] => [
  pathName(url),
  pathName(pathOf(url).replace(/[^/]*$/, '')),
  anonymousName(origin),
];
