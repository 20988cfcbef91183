import { downloadSize, LITE_IMPORT, MAIN_IMPORT } from '../support/download-size.js';
import { printTable } from './measure.js';

const IMPORTS = {
  limitedFetch: MAIN_IMPORT,
  'limitedFetch of limited-fetch/lite': LITE_IMPORT,
  createLimiter: "export { createLimiter } from 'limited-fetch/limiter';",
  'p-limit': "export { default } from 'p-limit';",
  'p-throttle': "export { default } from 'p-throttle';",
  'p-queue': "export { default } from 'p-queue';",
  ky: "export { default } from 'ky';",
  "fetch-extras' rate limit, retry, cache and concurrency":
    "export { withRateLimit, withRetry, withCache, withConcurrency } from 'fetch-extras';",
  Bottleneck: "export { default } from 'bottleneck';",
  "axios, its cache interceptor and Bottleneck's light build": `export { default as axios } from 'axios';
    export { setupCache } from 'axios-cache-interceptor';
    export { default as Bottleneck } from 'bottleneck/light.js';`,
};

export default async function () {
  const rows = [];
  for (const [name, code] of Object.entries(IMPORTS)) {
    const { minified, gzipped } = await downloadSize(code);
    rows.push([name, ...[minified, gzipped].map((bytes) => `${(bytes / 1000).toFixed(1)} kB`)]);
  }
  printTable('Download', ['Import', 'Minified', 'Gzipped'], rows);
}
