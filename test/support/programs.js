import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { existsSync } from 'node:fs';
import { connect } from 'node:net';
import { delimiter, join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import puppeteer from 'puppeteer-core';

export const programs = {
  chromium: {
    setting: 'CHROMIUM_PATH',
    commands: ['chromium', 'chromium-browser', 'google-chrome'],
    debian: 'chromium',
  },
  firefox: { setting: 'FIREFOX_PATH', commands: ['firefox-esr', 'firefox'], debian: 'firefox-esr' },
  webkit: { setting: 'WEBKIT_DRIVER_PATH', commands: ['WebKitWebDriver'], debian: 'webkit2gtk-driver' },
  xvfb: { setting: 'XVFB_PATH', commands: ['Xvfb'], debian: 'xvfb' },
  haproxy: { setting: 'HAPROXY_PATH', commands: ['haproxy'], debian: 'haproxy' },
  nginx: { setting: 'NGINX_PATH', commands: ['nginx'], debian: 'nginx-light' },
  redis: { setting: 'REDIS_PATH', commands: ['redis-server'], debian: 'redis-server' },
};

/** The program's path, from its setting or else from PATH. */
export function findProgram(name) {
  const { setting, commands } = programs[name];
  const folders = [...(process.env.PATH ?? '').split(delimiter), '/usr/sbin'];
  const onPath = commands.flatMap((command) => folders.map((folder) => join(folder, command)));
  return (process.env[setting] ? [process.env[setting]] : onPath).find(existsSync);
}

/** Starts a server program, and waits until it listens on this loopback port. */
export async function startProgram(name, args, port, env) {
  const child = spawn(findProgram(name), args, { stdio: 'ignore', env: { ...process.env, ...env } });
  const exited = once(child, 'exit');
  const stop = (signal) => {
    child.kill(signal);
    return exited;
  };
  for (let tries = 0; tries < 400 && child.exitCode === null; tries++) {
    const socket = connect(port, '127.0.0.1');
    const isUp = await once(socket, 'connect').catch(() => false);
    socket.destroy();
    if (isUp) return { stop, signal: (signal) => child.kill(signal) };
    await sleep(25);
  }
  await stop();
  throw new Error(`${name} did not listen on port ${port}`);
}

export function launchChromium(options) {
  const args = ['--disable-gpu', '--disable-quic', '--disable-background-networking', '--disable-component-update'];
  // The loopback HTTP/2 server signs its own certificate.
  args.push('--allow-insecure-localhost');
  args.push('--js-flags=--expose-gc');
  // Chromium will not start as root with its sandbox on.
  if (process.getuid?.() === 0) args.push('--no-sandbox');
  return puppeteer.launch({ executablePath: findProgram('chromium'), args, ...options });
}

export async function openTab(context, site) {
  const tab = await context.newPage();
  await tab.goto(site.url);
  return tab;
}
