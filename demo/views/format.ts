export const percent = (share: number): string => (share < 0.001 ? '<0.1%' : `${(share * 100).toFixed(1)}%`);

export function clock(ms: number): string {
  const seconds = Math.max(0, Math.ceil(ms / 1000));
  return `${Math.floor(seconds / 60)}:${String(seconds % 60).padStart(2, '0')}`;
}
