// A call is harmed if it was owed an answer at once (see `isOwed`) and came over 1 s later than with fetch, or not at
// all. In the second case it is also lost.
import { most, sum } from './lists.js';
import { covers, faultOf, PATIENCE_MS, timingOf } from './server.js';

const LATE_MS = 1000;
const endOf = ({ startedAt, tookMs = Infinity }) => startedAt + tookMs;
const isServed = (record) => record?.end === 200;

/**
 * Whether fetch would have had this call served at once, by an app that stays under the limit: the server was up and
 * had room, and even the ideal client had no call waiting on its limits within a window of it (for a job: ever).
 */
function isOwed(world, { call, startedAt, hadRoom }, { plain, ideal }) {
  const twin = plain.records.get(call.id);
  const arrivesAt = startedAt + timingOf(world, call, 0).wireMs;
  const wouldServe =
    twin?.startedAt === startedAt ? isServed(twin) : ![startedAt, arrivesAt].some((at) => faultOf(world, call, 0, at));
  const isOver = ({ limit, from, to }) => {
    const marginMs = call.isJob ? Infinity : (limit.perMs ?? 1000);
    return covers(limit, call) && startedAt > from - marginMs && startedAt < to + marginMs;
  };
  return wouldServe && hadRoom && !ideal.holds.some(isOver);
}

/** How much later than with fetch the call ended. */
function lateMsOf(world, { call, tookMs = Infinity }, { plain }) {
  const { wireMs, workMs } = timingOf(world, call, 0);
  return tookMs - Math.max(2 * wireMs + workMs, plain.records.get(call.id)?.tookMs ?? 0);
}

/** The figures of one run. `references` are the runs of plain fetch and of the ideal client in the same world. */
export function score(world, { records, requests }, references) {
  // A call that the next key aborts was never wanted.
  const wanted = world.calls.filter(({ at, abortAt = Infinity }) => abortAt - at > LATE_MS);
  const made = wanted.flatMap(({ id }) => records.get(id) ?? []);
  const owed = made.filter((record) => isOwed(world, record, references));
  const lateMs = (record) => lateMsOf(world, record, references);
  const harmed = owed.filter((record) => !isServed(record) || lateMs(record) > LATE_MS);

  // A job is done if it got as much as the ideal client, whose time is the floor.
  const jobOf = (run) => [...run.values()].filter((record) => record.call.isJob && isServed(record));
  const [job, idealJob] = [jobOf(records), jobOf(references.ideal.records)];
  const isDone = job.length >= idealJob.length;

  // After an outage: until the first answer to the calls that were waiting, and until new calls are prompt again.
  // What it does to a later visit counts as harm only.
  const upAt = world.faults?.find(({ to }) => to)?.to;
  const waited = made.filter((record) => record.startedAt < upAt && endOf(record) > upAt).map(endOf);
  const lingering = harmed.filter(({ startedAt }) => startedAt >= upAt && startedAt < upAt + PATIENCE_MS).map(endOf);
  if (waited.length) lingering.push(Math.min(...waited));

  const failsAtOnce = ({ call }) =>
    references.plain.records.has(call.id) && !isServed(references.plain.records.get(call.id));
  return {
    calls: wanted.length,
    served: made.filter(isServed).length,
    sent: requests.length,
    made: records.size,
    refusals: requests.filter(({ isRefused }) => isRefused).length,
    owed: owed.length,
    harmed: harmed.length,
    harmedIds: harmed.map(({ call }) => call.id),
    lost: harmed.filter((record) => !isServed(record)).length,
    worstMs: most(harmed.map(lateMs)),
    harmMs: sum(harmed.map((record) => Math.max(0, lateMs(record)))),
    jobs: idealJob.length ? 1 : 0,
    overFloor: idealJob.length && isDone ? most(job.map(endOf)) / most(idealJob.map(endOf)) : undefined,
    errorMs: made
      .filter((record) => !isServed(record) && record.end !== 'AbortError' && failsAtOnce(record))
      .map(({ tookMs }) => tookMs),
    recoveryMs: upAt && most(lingering.map((at) => at - upAt)),
    unsettled: [...records.values()].filter(({ tookMs }) => tookMs === undefined).length,
  };
}
