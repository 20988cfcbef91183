import type { Configuration } from '../common/origins.js';
import type { Group } from './jobs.js';

/** The settings that the rules read. */
interface SharedSettings {
  cacheScope: string;
  fetch?: unknown;
}

/** What both entries know of a call. It is copied, so that later changes to its arguments do not reach it. */
export interface BasicCall {
  /** Rises in call order. */
  id: number;
  /** On the monotonic clock. */
  madeAt: number;
  request: Request;
  /** Goes to the transport beside the request, for fields that a `Request` does not carry. */
  init: RequestInit;
  signal: AbortSignal | undefined;
  origin: string;
  route: string;
  /** Set once the client has taken the call. */
  group?: Group;
  /** A hash of who is calling. A hit has no need of it, so it is worked out on first use. */
  identity(): string;
  settings: SharedSettings;
  configuration: Configuration<SharedSettings & { origins: Record<string, Partial<SharedSettings>> }>;
  /** False when the body is a stream, which can be sent only once. */
  replayable: boolean;
}

let callCount = 0;

export const nextCallId = (): number => ++callCount;
