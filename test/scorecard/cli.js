// `node test/scorecard/cli.js` scores the contenders of contenders.js on seeded worlds, beside fetch and the ideal.
//
//   SEED=1 COUNT=492   the population            ONLY=regex   only the worlds whose description matches
//   BY=family          or app, server, signal    WORST=5      list the worlds with most harm
//   WORLD=17           one world, call by call   OUT=file     every world's figures, as JSON
//   LIB=dist/index.js  a build for `current`     OLD=path     a build for `released`
//   WHO=current        the contender that WORST, WORLD, TRACE and the last line are about
//
// `node test/scorecard/cli.js cases` plays the named cases. ONLY picks among them, and TRACE=1 shows every request.
import { writeFileSync } from 'node:fs';
import { CASES } from './cases.js';
import { judgeCases, scoreWorlds } from './launch.js';
import { times } from './lists.js';
import { createWorld, describe, FULL_COUNT } from './population.js';
import { printTable, seconds, summarize } from './report.js';

const { SEED = 1, COUNT = FULL_COUNT, BY = 'family', ONLY = '', WORST = 0, WHO = 'current' } = process.env;
const { WORLD, OUT, LIB, OLD, TRACE } = process.env;
const builds = { current: LIB, released: OLD };
const isPicked = (text) => RegExp(ONLY).test(text);

async function reportWorlds() {
  const indexes = WORLD ? [Number(WORLD)] : times(Number(COUNT), (index) => index);
  const worlds = indexes.map((index) => createWorld(Number(SEED), index)).filter((world) => isPicked(describe(world)));
  if (!worlds.length) throw new Error('No world matches');
  const results = await scoreWorlds(worlds, { builds, traced: WORLD && WHO });
  if (OUT) writeFileSync(OUT, JSON.stringify(results));
  if (WORLD) console.log(results[0].trace.join('\n'));
  printTable(results, (result) => result[BY] ?? 'none');

  const byHarm = results.toSorted((a, b) => b.scores[WHO].harmMs - a.scores[WHO].harmMs);
  for (const { text, scores } of byHarm.slice(0, WORLD ? 1 : WORST)) {
    const { harmed, owed, worstMs } = scores[WHO];
    console.log(`${text}: ${harmed} of ${owed} harmed, worst ${seconds(worstMs)} s`);
  }

  const [own, baseline] = [WHO, 'baseline'].map((who) => summarize(results.map(({ scores }) => scores[who])));
  const both = (name) => `${own[name]} (baseline ${baseline[name]})`;
  console.log(
    `${results.length} worlds, seed ${SEED}: served% ${both('served%')}, refused% ${both('refused%')}, ` +
      `harm% ${both('harm%')}, worlds with harm ${both('harm worlds')}, ` +
      `worst harm ${own['worst s']} s, unsettled ${own.unsettled}`,
  );
}

async function reportCases() {
  const names = Object.keys(CASES).filter(isPicked);
  const results = await judgeCases(names, { builds, traced: TRACE && WHO });
  for (const [name, { verdicts, trace }] of Object.entries(results)) {
    console.log(`${name}\n  right: ${CASES[name].right} (reached by ${CASES[name].reachedBy})`);
    for (const [who, [isRight, figure]] of Object.entries(verdicts)) {
      if (who !== 'ideal') console.log(`  ${isRight ? 'ok  ' : 'FAIL'} ${who.padEnd(8)} ${figure}`);
    }
    if (trace) console.log(trace.join('\n'));
  }
  const passed = names.filter((name) => results[name].verdicts[WHO][0]);
  console.log(`${passed.length}/${names.length} right`);
  process.exitCode = passed.length < names.length ? 1 : 0;
}

await (process.argv[2] === 'cases' ? reportCases() : reportWorlds());
