import { oneOf, type Reader, reader, readFiniteDuration, readOptions, rejectOption } from '../common/options.js';
import type { RateRule } from './budget/rates.js';

const readPositive = reader<number>('a number above 0', (value: number) => Number.isFinite(value) && value > 0);

const rateReaders = {
  limit: readPositive,
  per: readFiniteDuration,
  burst: readPositive,
  window: oneOf('rolling', 'fixed'),
  margin: readFiniteDuration,
};

const readRate: Reader<RateRule> = (value, name) => {
  if (Object(value) !== value) rejectOption(name, 'an object such as { limit: 10, per: "1s" }', value);
  const { limit, per, burst, window, margin = 0 } = readOptions(rateReaders, value, name);
  if (!per) return rejectOption(`${name}.per`, 'a finite duration above 0', per);
  if (burst && window) rejectOption(`${name}.window`, 'no value beside burst', window);
  const spanMs = per + margin;
  const tokenMs = spanMs / readPositive(limit, `${name}.limit`);
  if (burst) return { key: `${burst}x${tokenMs}`, kind: 'bucket', capacity: burst, spanMs: burst * tokenMs, tokenMs };
  const key = `${spanMs}ms${window === 'fixed' ? ' fixed' : ''}`;
  return { key, kind: window ?? 'rolling', capacity: limit!, spanMs, tokenMs };
};

export const readRates: Reader<RateRule[]> = (value, name) => [value].flat().map((rate) => readRate(rate, name));
