import { readFileSync } from 'node:fs';
import { fixtureOf } from './releases.js';

/** No stored time is further than this from its recording. */
const WEEK = 7 * 86_400_000;

/** A fixture's text, with every time in it moved so that it was recorded at this moment. */
function readAsOf(release, name, recordedAt) {
  const json = readFileSync(fixtureOf(release, `${name}.json`), 'utf8');
  const original = JSON.parse(json).recordedAt;
  return json.replace(/(?<=[:,["])\d{13}\b/g, (time) =>
    Math.abs(time - original) < WEEK ? time - original + recordedAt : time,
  );
}

/** The budgets in a fixture, in the release's own format. */
export function budgetsIn(release, name) {
  const { records } = JSON.parse(readAsOf(release, name, Date.now()), (_, value) =>
    value?.$undefined ? undefined : value,
  );
  return records.flatMap(({ store, value, fields }) => {
    if (fields) return JSON.parse(fields.budget);
    return store === 'budgets' ? value : [];
  });
}

/** Fills a tab's IndexedDB as a release did this long ago, and gives that time. */
export async function fillIndexedDb(tab, release, ageMs, fixture = 'indexeddb') {
  const recordedAt = Date.now() - ageMs;
  await tab.evaluate(
    async (json) => {
      const { name, version, stores, records } = JSON.parse(json);
      const revive = (value) => {
        if (!value || typeof value !== 'object') return value;
        if (value.$bytes) return new Uint8Array(value.$bytes);
        if (value.$undefined) return undefined;
        for (const key of Object.keys(value)) value[key] = revive(value[key]);
        return value;
      };
      const request = indexedDB.open(name, version);
      request.onupgradeneeded = () => {
        for (const [storeName, indexes] of Object.entries(stores)) {
          const store = request.result.createObjectStore(storeName);
          for (const [index, keyPath] of Object.entries(indexes)) store.createIndex(index, keyPath);
        }
        for (const { store, key, value } of records) request.transaction.objectStore(store).put(revive(value), key);
      };
      await new Promise((onsuccess, onerror) => Object.assign(request, { onsuccess, onerror }));
      request.result.close();
    },
    readAsOf(release, fixture, recordedAt),
  );
  return recordedAt;
}

/** Fills Redis as a release did this long ago, and gives that time. */
export async function fillRedis(client, release, ageMs) {
  const recordedAt = Date.now() - ageMs;
  for (const { key, lifetimeMs, fields } of JSON.parse(readAsOf(release, 'redis', recordedAt)).records) {
    await client.hSet(key, fields);
    await client.pExpire(key, lifetimeMs - ageMs);
  }
  return recordedAt;
}
