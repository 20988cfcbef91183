// A limit may be about one model or one user's name. Even a hash gives a short password away, so this is never stored.
import type { Call } from '../call/call.js';
import { sha256 } from '../common/sha256.js';

let last: [origin: string, variant: string] | undefined;

export function noteRefused({ origin, variant }: Call): void {
  last = [origin, sha256(variant)];
}

/** Whether a call differs in its query or its body from the one that its origin has last refused. */
export const differsFromRefused = ({ origin, variant }: Call): boolean =>
  last?.[0] === origin && last[1] !== sha256(variant);
