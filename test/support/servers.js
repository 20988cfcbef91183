import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { createServer } from 'node:http';
import { sourceOfCall } from './webdriver.js';

export async function startServer(handler) {
  const arrivals = [];
  const server = createServer((request, response) => {
    const { method, url, headers } = request;
    arrivals.push({ method, url, headers, at: performance.now() });
    handler(request, response);
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  function close() {
    server.closeAllConnections();
    return new Promise((resolve) => server.close(resolve));
  }
  return { url: `http://127.0.0.1:${server.address().port}`, arrivals, close };
}

export async function freePort() {
  const { url, close } = await startServer(() => {});
  await close();
  return Number(new URL(url).port);
}

export function allowCors(response, exposed = '*') {
  response.setHeader('access-control-allow-origin', '*');
  response.setHeader('access-control-allow-methods', '*');
  response.setHeader('access-control-allow-headers', '*, authorization');
  if (exposed) response.setHeader('access-control-expose-headers', exposed);
}

/** Fetches each URL that it is sent, and answers with the status. */
const SERVICE_WORKER = `importScripts('/limited-fetch.js');
  onmessage = (event) => event.waitUntil(limitedFetch(event.data).then(({ status }) => event.source.postMessage(status)));`;

/** The two clients, each with its build mode and the variable that names its built script. */
export const ENTRIES = {
  main: { mode: 'script-tag', variable: 'SCRIPT_TAG_FILE' },
  lite: { mode: 'lite-script-tag', variable: 'LITE_SCRIPT_TAG_FILE' },
};

export async function buildScriptTag(entry = 'main') {
  const { build } = await import('vite');
  const [{ output }] = await build({ mode: ENTRIES[entry].mode, logLevel: 'silent', build: { write: false } });
  return output[0].code;
}

/** A test run builds it once, in global-setup.js. */
export function scriptTag(entry = 'main') {
  const file = process.env[ENTRIES[entry].variable];
  return file ? readFileSync(file, 'utf8') : buildScriptTag(entry);
}

/** A blank page that loads a script, by default a fresh script-tag build. `urlWith` gives one that runs a function first. */
export async function startSite(script) {
  const code = script ?? (await scriptTag());
  const preludes = new Map();
  const site = await startServer(({ url }, response) => {
    if (url === '/limited-fetch.js') response.setHeader('content-type', 'text/javascript').end(code);
    else if (url === '/service-worker.js') response.setHeader('content-type', 'text/javascript').end(SERVICE_WORKER);
    else {
      response.setHeader('content-type', 'text/html');
      const scripts = `<script>${preludes.get(url) ?? ''}</script><script src="/limited-fetch.js"></script>`;
      response.end(`<!doctype html><meta charset="utf-8"><link rel="icon" href="data:,">${scripts}`);
    }
  });
  function urlWith(prepare) {
    const path = `/?prelude=${preludes.size}`;
    preludes.set(path, sourceOfCall(prepare));
    return site.url + path;
  }
  return { ...site, urlWith };
}
