export const percent = (share: number): string => (share < 0.001 ? '<0.1%' : `${(share * 100).toFixed(1)}%`);

export function clock(ms: number): string {
  const total = Math.max(0, Math.ceil(ms / 1000));
  return `${Math.floor(total / 60)}:${String(total % 60).padStart(2, '0')}`;
}

export const seconds = (ms: number): string => `${(ms / 1000).toFixed(1)} s`;
