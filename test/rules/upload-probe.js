import main from 'limited-fetch';
import lite from 'limited-fetch/lite';

// Uploads 300 MB from a stream inside a Request, and prints how many megabytes of buffers are held near its end.
const [url, client] = process.argv.slice(2);
let sent = 0;
let heldMb;
const body = new ReadableStream({
  async pull(controller) {
    if (++sent <= 300) return controller.enqueue(new Uint8Array(1e6));
    for (let n = 0; n < 3; n++) await new Promise((resolve) => setTimeout(resolve, 10, globalThis.gc()));
    heldMb = process.memoryUsage().arrayBuffers / 1e6;
    controller.close();
  },
});
// Unless it is told that no redirect will be followed, Node's own fetch keeps a copy.
const noRedirect = { redirect: 'error', window: null };
const request = new Request(url, { method: 'PUT', body, duplex: 'half', ...noRedirect });
const response = await { native: fetch, main, lite }[client](request);
console.log(JSON.stringify({ heldMb, received: Number(await response.text()) }));
