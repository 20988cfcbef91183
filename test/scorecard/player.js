// The child process of launch.js. It plays what it is sent, and answers with the figures.
import { CASES } from './cases.js';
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

process.once('message', async ({ games, names = Object.keys(CONTENDERS), builds = {}, traced }) => {
  const contenders = [];
  for (const who of names) contenders.push([who, await (builds[who] ? loadBuildAt(builds[who]) : CONTENDERS[who]())]);
  const results = [];
  for (const game of games) results.push(await resultOf(game, contenders, traced));
  process.send(results, () => process.exit());
});
