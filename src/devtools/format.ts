export const plural = (count: number, one: string, many = `${one}s`): string => `${count} ${count === 1 ? one : many}`;

const tenths = (value: number): number => Math.round(value * 10) / 10;

/** A length of time that has been measured. */
export function duration(ms: number): string {
  if (ms < 1000) return `${Math.round(ms)} ms`;
  return ms < 60_000 ? `${tenths(ms / 1000)} s` : timeLeft(ms);
}

/** A length of time that is counting down, in its two largest units. */
export function timeLeft(ms: number): string {
  if (ms === Infinity) return 'ever';
  const seconds = Math.max(0, Math.ceil(ms / 1000));
  const parts: [number, string][] = [
    [Math.floor(seconds / 86_400), 'd'],
    [Math.floor(seconds / 3600) % 24, 'h'],
    [Math.floor(seconds / 60) % 60, 'min'],
    [seconds % 60, 's'],
  ];
  const largest = parts.findIndex(([count]) => count);
  const shown = parts.slice(largest, largest + 2).filter(([count]) => count);
  return shown.flat().join(' ') || '0 s';
}

export function size(bytes: number): string {
  if (bytes < 1000) return `${bytes} B`;
  return bytes < 1e6 ? `${tenths(bytes / 1000)} kB` : `${tenths(bytes / 1e6)} MB`;
}
