import { most, sum } from './lists.js';

const percent = (part, whole) => (whole ? ((100 * part) / whole).toFixed(1) : '-');
export const seconds = (ms) => (ms === undefined ? '-' : (ms / 1000).toFixed(ms < 9950 ? 1 : 0));
const quantile = (list, share) => [...list].sort((a, b) => a - b)[Math.floor(share * (list.length - 1))];

/** The table's cells for one contender's scores in a group of worlds. */
export function summarize(scores) {
  const all = (name) => scores.flatMap((each) => each[name] ?? []);
  const total = (name) => sum(all(name));
  const spread = (name, show) =>
    all(name).length ? `${show(quantile(all(name), 0.5))}/${show(most(all(name)))}` : '-';
  return {
    'served%': percent(total('served'), total('calls')),
    'refused%': percent(total('refusals'), total('made')),
    'sent/call': (total('sent') / total('made')).toFixed(2),
    'harm worlds': all('harmed').filter(Boolean).length,
    'harm%': percent(total('harmed'), total('owed')),
    lost: total('lost'),
    'worst s': seconds(most(all('worstMs'))),
    'jobs done': `${all('overFloor').length}/${total('jobs')}`,
    'x floor': spread('overFloor', (ratio) => ratio.toFixed(ratio < 10 ? 2 : 0)),
    'to error s': spread('errorMs', seconds),
    'recovery s': spread('recoveryMs', seconds),
    unsettled: total('unsettled'),
  };
}

export function printTable(results, groupOf) {
  const groups = [...new Set(results.map(groupOf))].map((name) => [
    name,
    results.filter((each) => groupOf(each) === name),
  ]);
  const rows = [...groups, ['ALL', results]].flatMap(([name, members]) =>
    Object.keys(members[0].scores).map((who, index) => ({
      group: index ? '' : `${name} (${members.length})`,
      who,
      ...summarize(members.map(({ scores }) => scores[who])),
    })),
  );
  const lines = [Object.keys(rows[0]), ...rows.map((row) => Object.values(row).map(String))];
  const widths = lines[0].map((_, column) => most(lines.map((line) => line[column].length)));
  for (const line of lines)
    console.log(line.map((cell, column) => cell[column < 2 ? 'padEnd' : 'padStart'](widths[column])).join('  '));
  console.log(
    'Pairs are median/worst. refused% is per call made, harm% per call owed. ' +
      'A job is done if it got all that the ideal got.',
  );
}

/** A line for every call of one run: when it was made, how it ended, and each of its requests. */
export function traceOf({ records, requests }, { harmedIds }) {
  return [...records.values()].map(({ call, startedAt, end, tookMs }) => {
    const tries = requests
      .filter(({ id }) => id === call.id)
      .map(({ sentAt, status }) => `${status}@${(sentAt / 1000).toFixed(1)}`);
    const mark = harmedIds.includes(call.id) ? 'HARM' : '    ';
    const start = (startedAt / 1000).toFixed(1).padStart(6);
    const outcome = `${end} in ${seconds(tookMs)} s [${tries.join(' ')}]`;
    return `${mark} ${start} ${call.method ?? 'GET'} ${call.path} -> ${outcome}`;
  });
}
