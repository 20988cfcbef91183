// The child process of launch.js. It plays what it is sent, and answers with the figures.
import { CASES } from './cases.js';
import { CLICK_CONTENDERS } from './click-contenders.js';
import { scoreClicks } from './clicks.js';
import { CONTENDERS, loadBuildAt } from './contenders.js';
import { play } from './play.js';
import { traceOf } from './report.js';
import { score } from './score.js';

const native = (fetch) => fetch;

async function resultOf({ world, caseName }, contenders, traced) {
  const plain = await play(world, native);
  const ideal = await play(world, native, { isIdeal: true });
  const runs = { ideal, fetch: plain };
  for (const [who, createClient] of contenders) runs[who] = await play(world, createClient);
  const mapRuns = (map) => Object.fromEntries(Object.entries(runs).map(([who, run]) => [who, map(run, who)]));
  const scores = mapRuns((run) => score(world, run, { plain, ideal }));
  return {
    scores,
    verdicts: caseName && mapRuns(({ records }, who) => CASES[caseName].judge(scores[who], [...records.values()])),
    trace: traced && traceOf(runs[traced], scores[traced]),
  };
}

async function clickResultOf({ world }, contenders) {
  const scores = {};
  const limit = world.told === 'rate' ? world.limits[0] : undefined;
  for (const [who, create] of contenders) scores[who] = scoreClicks(await play(world, (fetch) => create(fetch, limit)));
  return { told: world.told, scores };
}

process.once('message', async ({ games, areClicks, names, builds = {}, traced }) => {
  const loaders = areClicks ? CLICK_CONTENDERS : CONTENDERS;
  const contenders = [];
  for (const who of names ?? Object.keys(loaders)) {
    contenders.push([who, await (builds[who] ? loadBuildAt(builds[who]) : loaders[who]())]);
  }
  const results = [];
  for (const game of games) results.push(await (areClicks ? clickResultOf : resultOf)(game, contenders, traced));
  process.send(results, () => process.exit());
});
