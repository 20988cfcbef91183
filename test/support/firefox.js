import puppeteer from 'puppeteer-core';
import { findProgram } from './programs.js';
import { createTurns } from './turns.js';

/**
 * Firefox, whose tabs open and close one at a time. A new tab waits for the selected one to be hidden, and fails to
 * open if another test closes that one meanwhile.
 */
export async function launchFirefox() {
  const browser = await puppeteer.launch({ browser: 'firefox', executablePath: findProgram('firefox') });
  const inTurn = createTurns();
  async function newTab(context) {
    const tab = await inTurn(() => context.newPage());
    const close = tab.close.bind(tab);
    return Object.assign(tab, { close: () => inTurn(close) });
  }
  async function createBrowserContext() {
    const context = await browser.createBrowserContext();
    return { newPage: () => newTab(context), close: () => inTurn(() => context.close()) };
  }
  return { createBrowserContext, close: () => browser.close() };
}
