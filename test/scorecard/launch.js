// Plays in a child process, because the virtual clock takes over the process that it runs in.
import { fork } from 'node:child_process';
import { bundleForNode } from '../support/bundle.js';
import { CASES } from './cases.js';
import { describe } from './population.js';

let player;

/**
 * The options are `names`, the contenders to play if not all; `builds`, a file to load in place of a contender, by its
 * name; `traced`, the contender whose calls to list; and `timeoutMs`, which ends a client that never yields.
 */
async function playInChild(games, { timeoutMs, ...options } = {}) {
  player ??= bundleForNode(new URL('player.js', import.meta.url));
  // JSON would turn Infinity into null.
  const child = fork(await player, { execArgv: [], serialization: 'advanced', timeout: timeoutMs });
  return new Promise((resolve, reject) => {
    child.once('message', resolve).once('error', reject);
    child.once('close', (code, signal) => reject(new Error(`The player ended (${signal ?? code}) with no figures`)));
    child.send({ games, ...options });
  });
}

/** Gives each world without its calls, with a `text` that describes it and every contender's `scores`. */
export async function scoreWorlds(worlds, options) {
  const games = worlds.map((world) => ({ world }));
  const results = await playInChild(games, options);
  return worlds.map((world, index) => ({ ...world, calls: undefined, text: describe(world), ...results[index] }));
}

/** Gives how each of the worlds in clicks.js tells its limit, and every contender's `scores` in it. */
export const scoreClickWorlds = (worlds, options) =>
  playInChild(
    worlds.map((world) => ({ world })),
    { ...options, areClicks: true },
  );

/** Gives each named case's `verdicts` by its name: for every contender, whether it was right, and its figure. */
export async function judgeCases(caseNames, options) {
  const games = caseNames.map((caseName) => {
    const { world } = CASES[caseName];
    return { caseName, world: { ...world, calls: world.calls.map((call, id) => ({ id, ...call })) } };
  });
  const results = await playInChild(games, options);
  return Object.fromEntries(caseNames.map((name, index) => [name, results[index]]));
}
