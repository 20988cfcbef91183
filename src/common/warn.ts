const warnings = new Set<string>();

/** For a likely mistake that must not fail the call. */
export function warnOnce(message: string): void {
  if (!warnings.has(message)) console.warn(`limited-fetch: ${message}`);
  warnings.add(message);
}
