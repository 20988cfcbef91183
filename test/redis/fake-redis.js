import { sleep } from '../support/fake-clock.js';

/** Stands in for the script on one key, so that times are exact. The real tests run the script. */
export function fakeRedis() {
  const redis = {
    hash: ['', 0, ''],
    isDown: false,
    conflicts: 0,
    /** How long a write takes to arrive. */
    writeMs: 0,
    async eval(_, { arguments: [lineage, revision, newLineage, json] }) {
      if (redis.isDown) throw new Error('down');
      if (json && redis.writeMs) await sleep(redis.writeMs);
      if (json && redis.conflicts && redis.conflicts--) redis.hash[1]++;
      if (lineage !== redis.hash[0] || Number(revision) !== redis.hash[1]) {
        return [...redis.hash, Math.floor(Date.now() / 1000), (Date.now() % 1000) * 1000];
      }
      redis.hash = [newLineage, redis.hash[1] + 1, json];
      return [];
    },
  };
  return redis;
}
