export const DATABASE = 'limited-fetch:default';

/** Runs `work(store)` on each of our stores in a tab, and gives the results. */
export const inStores = (tab, work) =>
  tab.evaluate(`(async () => {
    const done = (request) => new Promise((resolve) => { request.onsuccess = () => resolve(request.result); });
    const database = await done(indexedDB.open('${DATABASE}'));
    const transaction = database.transaction([...database.objectStoreNames], 'readwrite');
    database.close();
    return Promise.all([...transaction.objectStoreNames].map((name) => (${work})(transaction.objectStore(name), done)));
  })()`);
