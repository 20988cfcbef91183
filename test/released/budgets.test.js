// What is left of a release's budgets once the current build has read them.
import { describe, expect, test } from 'vitest';
import { readBudget } from '../../src/storage/read-budget.ts';
import { budgetsIn } from './fixtures.js';
import { scenariosOf } from './scenarios.js';

test.each(['indexeddb', 'redis'])('the %s fixture of 04c0f1d holds its estimates', (name) => {
  const estimates = budgetsIn('04c0f1d', name).flatMap(({ learned, meters }) =>
    (learned?.paces ?? []).flatMap(({ estimate }) =>
      estimate?.window ? { burst: estimate.burst, rates: Object.keys(meters).length } : [],
    ),
  );
  expect(estimates).toEqual(scenariosOf('04c0f1d').estimated.map(() => ({ burst: 5, rates: 1 })));
});

describe.each(['indexeddb', 'redis'])('the %s fixture of 7f87d83', (name) => {
  test('holds quotas, pauses and estimates', () => {
    const all = (list) => budgetsIn('7f87d83', name).flatMap(({ limits }) => limits?.[list] ?? []);
    expect(all('quotas')).not.toEqual([]);
    expect(all('pauses')).not.toEqual([]);
    expect(all('paces')).toMatchObject([{ burst: 5, isProven: true }]);
  });

  test('opens with all that servers taught', () => {
    for (const stored of budgetsIn('7f87d83', name)) {
      expect(readBudget(structuredClone(stored))).toMatchObject({
        meters: stored.meters,
        ...(stored.limits && { limits: stored.limits }),
      });
    }
  });
});
