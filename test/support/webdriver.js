import { setTimeout as sleep } from 'node:timers/promises';
import { createTurns } from './turns.js';

/** How long one tab may hold the session while it waits for a result. */
const TURN_MS = 50;
const WAIT_MS = 30_000;
const ELEMENT = 'element-6066-11e4-a52e-4f735466cecf';
const KEYS = { Enter: '\uE007', Tab: '\uE004', Escape: '\uE00C' };

/** A WebDriver session. It has one current window and runs one command at a time, so its tabs take turns. */
export class WebDriverSession {
  #url;
  #current;
  #inTurn = createTurns();

  constructor(driverUrl) {
    this.#url = `${driverUrl}/session`;
  }

  async start(capabilities) {
    const { sessionId } = await this.#send('POST', '', { capabilities: { alwaysMatch: capabilities } });
    this.#url += `/${sessionId}`;
    // The first window stays blank, because a session ends with its last window.
    this.firstWindow = await this.#send('GET', '/window');
  }

  end() {
    return this.#send('DELETE', '');
  }

  async newTab() {
    const { handle } = await this.command(this.firstWindow, 'POST', '/window/new', { type: 'window' });
    return new Tab((...command) => this.command(handle, ...command));
  }

  command(handle, method, path, body = {}) {
    return this.#inTurn(async () => {
      if (this.#current !== handle) await this.#send('POST', '/window', { handle });
      this.#current = handle;
      return this.#send(method, path, body);
    });
  }

  async #send(method, path, body) {
    const init = { method, body: method === 'POST' ? JSON.stringify(body) : undefined };
    const response = await fetch(this.#url + path, { ...init, signal: AbortSignal.timeout(WAIT_MS) });
    const { value } = await response.json();
    if (!response.ok) throw new Error(`WebDriver ${method} ${path}: ${value.error} ${value.message}`);
    return value;
  }
}

/** Runs in the page: starts an evaluation if given its source, and waits a little for its outcome. */
function takeTurn(id, source, turnMs, done) {
  const key = Symbol.for('webdriver evaluations');
  window[key] ??= {};
  const evaluations = window[key];
  if (source) {
    // biome-ignore lint/security/noGlobalEval: running the test's code is the point
    evaluations[id] = (async () => JSON.stringify({ value: await window.eval(source) }))().catch((error) =>
      JSON.stringify({ error: `${error}` }),
    );
  }
  if (!evaluations[id]) return done(JSON.stringify({ error: 'The page navigated during an evaluation' }));
  setTimeout(done, turnMs, null);
  evaluations[id].then(done);
}

const literal = (value) => (typeof value === 'function' ? `${value}` : (JSON.stringify(value) ?? 'undefined'));

/** The source of a call to a function, for a page to run. Arguments travel as JSON, and functions as their source. */
export const sourceOfCall = (code, ...args) =>
  typeof code === 'string' ? code : `(${code})(${args.map(literal).join()})`;

/** The part of puppeteer's `Page` that plain WebDriver can give. Results travel as JSON. */
class Tab {
  #command;
  #evaluations = 0;

  constructor(command) {
    this.#command = command;
  }

  keyboard = {
    press: (key) => {
      const actions = ['keyDown', 'keyUp'].map((type) => ({ type, value: KEYS[key] ?? key }));
      return this.#command('POST', '/actions', { actions: [{ type: 'key', id: 'keyboard', actions }] });
    },
  };

  goto(url) {
    return this.#command('POST', '/url', { url });
  }

  reload() {
    return this.#command('POST', '/refresh');
  }

  goBack() {
    return this.#command('POST', '/back');
  }

  close() {
    return this.#command('DELETE', '/window');
  }

  async evaluate(code, ...args) {
    const id = ++this.#evaluations;
    const script = `(${takeTurn})(...arguments)`;
    const ask = (source) => this.#command('POST', '/execute/async', { script, args: [id, source, TURN_MS] });
    let outcome = await ask(sourceOfCall(code, ...args));
    while (!outcome) outcome = await ask('');
    const { value, error } = JSON.parse(outcome);
    if (error !== undefined) throw new Error(error);
    return value;
  }

  $eval(selector, code, ...args) {
    const onElement = (selector, code, ...args) => code(document.querySelector(selector), ...args);
    return this.evaluate(onElement, selector, code, ...args);
  }

  async waitForFunction(code, { timeout = WAIT_MS } = {}, ...args) {
    const deadline = performance.now() + timeout;
    while (!(await this.evaluate(`(async () => !!(await ${sourceOfCall(code, ...args)}))()`))) {
      if (performance.now() > deadline) throw new Error(`Still false after ${timeout} ms: ${code}`);
      await sleep(20);
    }
  }

  waitForSelector(selector, { visible, ...options } = {}) {
    const isThere = (selector, visible) => {
      const element = document.querySelector(selector);
      return element && (!visible || element.getClientRects().length);
    };
    return this.waitForFunction(isThere, options, selector, visible);
  }

  click(selector) {
    return this.#onElement(selector, 'click');
  }

  type(selector, text) {
    return this.#onElement(selector, 'value', { text });
  }

  async #onElement(selector, action, body) {
    const element = await this.#command('POST', '/element', { using: 'css selector', value: selector });
    await this.#command('POST', `/element/${element[ELEMENT]}/${action}`, body);
  }
}
