import fc from 'fast-check';
import { expect, test } from 'vitest';
import { OrderedRunHeap } from '../../src/limiter/ordered-run-heap.js';
import { Heap } from '../../src/scheduler/heap.js';

test.each([
  ['Heap', Heap],
  ['OrderedRunHeap', OrderedRunHeap],
])('the first item of %s is always the least live one, whatever is pushed and removed', (_, Kind) => {
  const step = fc.record({ kind: fc.constantFrom('rise', 'rise', 'push', 'take', 'drop'), value: fc.nat(1000) });
  const property = fc.property(fc.array(step, { minLength: 300, maxLength: 600 }), (steps) => {
    const live = new Set();
    const heap = new Kind(
      (a, b) => a.value - b.value,
      (item) => live.has(item),
    );
    steps.forEach(({ kind, value }, index) => {
      if (kind === 'take') live.delete(heap.first());
      else if (kind === 'drop') live.delete([...live][value % live.size]);
      else {
        const item = { value: kind === 'rise' ? index : value };
        live.add(item);
        heap.push(item);
      }
      expect(heap.first()?.value ?? Infinity).toBe(Math.min(...Array.from(live, (item) => item.value)));
    });
    expect(heap.all()).toHaveLength(live.size);
  });
  fc.assert(property, { seed: 1, numRuns: 30 });
});
