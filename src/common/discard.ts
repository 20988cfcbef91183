/** Frees the connection or the memory of a body that nobody will read. */
export function discard(message: Body | undefined): void {
  message?.body?.cancel?.().catch(() => {});
}
