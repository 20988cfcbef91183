import { type Reader, reader, readFiniteDuration, readOptions, rejectOption } from '../common/options.js';
import type { RateRule } from './budget/rates.js';

const readPositive = reader<number>('a number above 0', (value: number) => Number.isFinite(value) && value > 0);

/** So many calls fit in any span. A bucket's span is the time that it takes to fill. */
export interface Window {
  capacity: number;
  spanMs: number;
}

/** A window, with the rest of what a rule is made of. */
interface ReadWindow extends Window {
  tokenMs: number;
  burst: number | undefined;
  window: 'rolling' | 'fixed' | undefined;
}

export const readWindow: Reader<ReadWindow> = (value, name) => {
  if (Object(value) !== value) rejectOption(name, 'an object such as { limit: 10, per: "1s" }', value);
  const rateReaders = {
    limit: readPositive,
    per: readFiniteDuration,
    burst: readPositive,
    window: reader<'rolling' | 'fixed'>('"rolling" or "fixed"', (value) => value === 'rolling' || value === 'fixed'),
    margin: readFiniteDuration,
  };
  const { limit, per, burst, window, margin = 0 } = readOptions(rateReaders, value, name);
  if (!per) return rejectOption(`${name}.per`, 'a finite duration above 0', per);
  if (burst && window) rejectOption(`${name}.window`, 'no value beside burst', window);
  const tokenMs = (per + margin) / readPositive(limit, `${name}.limit`);
  return { capacity: burst ?? limit!, spanMs: burst ? burst * tokenMs : per + margin, tokenMs, burst, window };
};

export const readRates: Reader<RateRule[]> = (value, name) =>
  [value].flat().map((rate) => {
    const { capacity, spanMs, tokenMs, burst, window = 'rolling' } = readWindow(rate, name);
    const key = burst ? `${burst}x${tokenMs}` : `${spanMs}ms${window === 'fixed' ? ' fixed' : ''}`;
    return { key, kind: burst ? 'bucket' : window, capacity, spanMs, tokenMs };
  });
