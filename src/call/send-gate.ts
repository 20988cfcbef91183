/**
 * The one way in which the cache takes part in a call that it has passed down. The cache makes it, and the throttle
 * uses it when the call's turn has come.
 */
export interface SendGate {
  /** Aborts when the call is no longer needed, which takes it out of the queue. */
  signal: AbortSignal;
  /** Other tabs with the same key wait for this call until `released`, but no longer than `patienceMs`. */
  lock: { key: string; patienceMs: number; released: Promise<void> } | undefined;
  /** Asked just before each attempt leaves. It gives a response to use instead, or fields to add to the request. */
  confirm(otherTabs: OtherTabs): Promise<Response | RequestInit>;
  /** An attempt has ended. One that was refused has not failed. */
  onEnded(hasFailed: boolean): void;
}

/** Whether other tabs are calling the origin, or have even held this call's lock. */
export type OtherTabs = 'none' | 'active' | 'held-lock';
