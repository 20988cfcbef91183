import { createClickWorlds, sharesOf, TOLD } from '../scorecard/clicks.js';
import { scoreClickWorlds } from '../scorecard/launch.js';
import { printTable } from './measure.js';

/** Not the seeds that the code was fitted to. */
const SEEDS = [801, 802];

export default async function () {
  const results = await scoreClickWorlds(SEEDS.flatMap((seed) => createClickWorlds(seed)));
  const cellOf = (who) => (told) => {
    const { prompt, jobServed } = sharesOf(results, told, who);
    return `${prompt.toFixed(0)}% / ${jobServed.toFixed(0)}%`;
  };
  const rows = Object.keys(results[0].scores).map((who) => [who, ...Object.keys(TOLD).map(cellOf(who))]);
  printTable(`Prompt clicks / job served, in ${results.length} worlds`, ['Contender', ...Object.keys(TOLD)], rows);
}
