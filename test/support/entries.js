import { createLimitedFetch as main } from 'limited-fetch';
import { createLimitedFetch as lite } from 'limited-fetch/lite';
import { describe } from 'vitest';
import { stubClient } from './fake-clock.js';

/** The same suite for both entries. Each gets its `createLimitedFetch`, and a `stubClient` that uses it. */
export function describeEntries(define) {
  describe.each(Object.entries({ main, lite }))('%s', (entry, create) =>
    define({ entry, create, stubClient: (options, answer) => stubClient(options, answer, create) }),
  );
}
