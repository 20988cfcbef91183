import { scoreWorlds } from '../scorecard/launch.js';
import { most, times } from '../scorecard/lists.js';
import { createWorld, FULL_COUNT } from '../scorecard/population.js';
import { seconds, summarize } from '../scorecard/report.js';
import { printTable } from './measure.js';

/** Not the seed that the tests play, so that the figures are not of worlds that the code was fitted to. */
const SEEDS = [801, 802, 803, 804, 805];
const ANSWER_429 = ['limit: counts', 'limit: Retry-After', 'limit: bare 429'];
/** Nothing fails in these, so their harm is only the price of a cap on concurrency. */
const FAULTLESS = ['healthy', 'slow routes'];

const HEAD = [
  'Contender',
  'Served',
  'Refusals in 100 calls',
  'On servers that answer 429',
  'Worlds harmed',
  'Worst harm',
  'Calls lost',
  'Unsettled',
  'Slowest error',
];

function rowOf(who, results) {
  const scoresIn = (isIn) => results.filter(({ family }) => isIn(family)).map(({ scores }) => scores[who]);
  const scores = scoresIn(() => true);
  const all = summarize(scores);
  const limited = summarize(scoresIn((family) => ANSWER_429.includes(family)));
  const troubled = summarize(scoresIn((family) => !FAULTLESS.includes(family)));
  return [
    who,
    `${all['served%']}%`,
    all['refused%'],
    limited['refused%'],
    troubled['harm worlds'],
    `${troubled['worst s']} s`,
    all.lost,
    all.unsettled,
    `${seconds(most(scores.flatMap(({ errorMs }) => errorMs)))} s`,
  ];
}

export default async function () {
  const count = Number(process.env.COUNT ?? FULL_COUNT);
  const results = [];
  for (const seed of SEEDS) results.push(...(await scoreWorlds(times(count, (index) => createWorld(seed, index)))));
  const rows = Object.keys(results[0].scores).map((who) => rowOf(who, results));
  const title = `${results.length} worlds, seeds ${SEEDS[0]} to ${SEEDS.at(-1)}`;
  printTable(`${title} (harm leaves out the families "${FAULTLESS.join('" and "')}")`, HEAD, rows);
}
