import { execFileSync } from 'node:child_process';
import { once } from 'node:events';
import { createSecureServer } from 'node:http2';
import { allowCors } from './servers.js';

/** Browsers speak HTTP/2 only over TLS, so it has a throwaway certificate. */
export async function startHttp2(handler) {
  const command =
    'req -x509 -newkey ec -pkeyopt ec_paramgen_curve:prime256v1 -nodes -days 1 -subj /CN=127.0.0.1 -keyout -';
  const pem = execFileSync('openssl', command.split(' '), { stdio: ['ignore', 'pipe', 'ignore'] });
  const sessions = new Set();
  const server = createSecureServer(
    { key: pem, cert: pem, settings: { maxConcurrentStreams: 256 } },
    (request, response) => {
      allowCors(response);
      handler(request, response);
    },
  ).on('session', (session) => sessions.add(session));
  await once(server.listen(0, '127.0.0.1'), 'listening');
  function close() {
    for (const session of sessions) session.destroy();
    return new Promise((resolve) => server.close(resolve));
  }
  return { url: `https://127.0.0.1:${server.address().port}`, close };
}
