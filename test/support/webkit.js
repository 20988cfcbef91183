import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { existsSync, mkdtempSync, readdirSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { findProgram, startProgram } from './programs.js';
import { freePort } from './servers.js';
import { WebDriverSession } from './webdriver.js';

/** Where distributions put the browser that comes with the driver. */
function findMiniBrowser() {
  const roots = ['/usr/libexec', '/usr/lib', ...readdirSync('/usr/lib').map((name) => join('/usr/lib', name))];
  return roots.map((root) => join(root, 'webkit2gtk-4.1/MiniBrowser')).find(existsSync);
}

/** WebKitGTK has no headless mode, so it gets a screen that nobody sees. */
async function startScreen() {
  const args = ['-displayfd', '1', '-screen', '0', '1280x1024x24', '-nolisten', 'tcp'];
  const child = spawn(findProgram('xvfb'), args, { stdio: ['ignore', 'pipe', 'ignore'] });
  const exited = once(child, 'exit');
  const [number] = await Promise.race([once(child.stdout, 'data'), exited]);
  if (!Buffer.isBuffer(number)) throw new Error('Xvfb did not start');
  return { display: `:${number.toString().trim()}`, stop: () => child.kill() && exited };
}

/** A driver runs one browser with one profile, so each context has its own. */
async function startContext(display) {
  const folder = mkdtempSync(join(tmpdir(), 'limited-fetch-webkit-'));
  const port = await freePort();
  const driver = await startProgram('webkit', ['--host=127.0.0.1', `--port=${port}`], port, {
    DISPLAY: display,
    GDK_BACKEND: 'x11',
    XDG_DATA_HOME: folder,
    XDG_CACHE_HOME: folder,
    XDG_CONFIG_HOME: folder,
    NO_AT_BRIDGE: '1',
    // With no GPU, compositing only slows the start.
    WEBKIT_DISABLE_COMPOSITING_MODE: '1',
  });
  const session = new WebDriverSession(`http://127.0.0.1:${port}`);
  async function close() {
    await session.end().catch(() => {});
    await driver.stop();
    rmSync(folder, { recursive: true, force: true, maxRetries: 5 });
  }
  try {
    await session.start({ 'webkitgtk:browserOptions': { binary: findMiniBrowser(), args: ['--automation'] } });
  } catch (error) {
    await close();
    throw error;
  }
  return { newPage: () => session.newTab(), close };
}

/** WebKit, in the shape of a puppeteer browser. */
export async function launchWebKit() {
  const screen = await startScreen();
  return { createBrowserContext: () => startContext(screen.display), close: screen.stop };
}
