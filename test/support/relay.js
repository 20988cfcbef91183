import { once } from 'node:events';
import { connect, createServer } from 'node:net';
import { onTestFinished } from 'vitest';

/** A loopback relay to a local server, which can keep a reply back or lose it. */
export async function startRelay(url) {
  const sockets = new Set();
  let trap;
  let target = url;
  const server = createServer((near) => {
    const far = connect(new URL(target).port, '127.0.0.1');
    const cut = () => [near, far].map((socket) => socket.destroy());
    for (const socket of [near, far]) sockets.add(socket.setNoDelay().on('error', cut).on('close', cut));
    let sprung;
    near.on('data', (data) => {
      if (trap?.pattern.test(data)) [sprung, trap] = [trap, undefined];
      far.write(data);
    });
    far.on('data', (data) => {
      if (!sprung) return near.write(data);
      far.pause();
      sprung.resolve({ cut, deliver: () => near.write(data, () => far.resume()) });
      sprung = undefined;
    });
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  function close() {
    server.close();
    for (const socket of sockets) socket.destroy();
  }
  onTestFinished(close);
  const { port } = server.address();
  return {
    port,
    url: `${new URL(url).protocol}//127.0.0.1:${port}`,
    close,
    /** Sends new connections to another local server. */
    switchTo(other) {
      target = other;
    },
    /** Resolves once the server has answered the next request that matches. The reply is then `cut` or `deliver`ed. */
    holdReplyTo: (pattern) =>
      new Promise((resolve) => {
        trap = { pattern, resolve };
      }),
  };
}
