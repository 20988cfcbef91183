import { existsSync } from 'node:fs';
import { delimiter, join } from 'node:path';
import puppeteer from 'puppeteer-core';

export const programs = {
  chromium: {
    setting: 'CHROMIUM_PATH',
    commands: ['chromium', 'chromium-browser', 'google-chrome'],
    debian: 'chromium',
  },
  firefox: { setting: 'FIREFOX_PATH', commands: ['firefox-esr', 'firefox'], debian: 'firefox-esr' },
  nginx: { setting: 'NGINX_PATH', commands: ['nginx'], debian: 'nginx-light' },
};

/** The program's path, from its setting or else from PATH. */
export function findProgram(name) {
  const { setting, commands } = programs[name];
  const folders = [...(process.env.PATH ?? '').split(delimiter), '/usr/sbin'];
  const onPath = commands.flatMap((command) => folders.map((folder) => join(folder, command)));
  return (process.env[setting] ? [process.env[setting]] : onPath).find(existsSync);
}

export function launch(name) {
  const executablePath = findProgram(name);
  if (name === 'firefox') return puppeteer.launch({ browser: 'firefox', executablePath });
  const args = ['--disable-gpu', '--disable-quic', '--disable-background-networking', '--disable-component-update'];
  // Chromium will not start as root with its sandbox on.
  if (process.getuid?.() === 0) args.push('--no-sandbox');
  return puppeteer.launch({ executablePath, args });
}

export async function openTab(context, site) {
  const tab = await context.newPage();
  await tab.goto(site.url);
  return tab;
}
