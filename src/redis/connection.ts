import { TimeoutError } from '../common/errors.js';
import { startTimer, type Timer } from '../common/timer.js';
import type { Evaluate } from './clients.js';

/** A budget's hash, and the time by Redis's clock. */
export interface Snapshot {
  /** A random name for this life of the key, and the number of writes in it. Empty and 0 if there is no key. */
  lineage: string;
  revision: number;
  json: string;
  wall: number;
}

/** Commands with a deadline. While one is overdue the others fail at once, so an outage costs one wait. */
export interface Connection {
  read(key: string): Promise<Snapshot>;
  /** Writes if the key is still as `seen`, and returns the new lineage. Otherwise it returns what is there now. */
  write(key: string, seen: Snapshot, json: string, lifetimeMs: number): Promise<Snapshot | string>;
}

/** Tells the script from any other text. JSON leaves it as it is. */
export const SCRIPT_MARK = "redis.pcall('HMGET', key, 'lineage', 'revision', 'budget')";

// The rules stay in JavaScript, where every store shares them. Redis only compares and sets. Each writer's field holds
// the id of its last write, so a write that comes again is known whoever has written since. A key of the wrong type,
// or with a lineage or revision that could never compare equal, is dropped.
const SCRIPT = `
local key, writer, id = KEYS[1], ARGV[6], ARGV[7]
local found = ${SCRIPT_MARK}
if found.err and not string.find(found.err, 'WRONGTYPE') then return found end
if found.err or string.find(found[1] or '', '%W') or string.find(found[2] or '', '%D') or #(found[2] or '') > 14 then
  redis.call('DEL', key)
  found = {}
end
if writer and redis.call('HGET', key, writer) == id then return {} end
local lineage, revision = found[1] or '', tonumber(found[2]) or 0
if ARGV[1] == lineage and tonumber(ARGV[2]) == revision then
  redis.call('HSET', key, 'lineage', ARGV[3], 'revision', revision + 1, 'budget', ARGV[4])
  if redis.call('PTTL', key) < tonumber(ARGV[5]) then redis.call('PEXPIRE', key, ARGV[5]) end
  if redis.call('HSET', key, writer, id) == 1 then
    local fields = redis.call('HGETALL', key)
    for index = 1, #fields, 2 do
      local keptUntil = string.sub(fields[index], 1, 7) == 'writer:' and string.match(fields[index + 1], '^%d+')
      if keptUntil and tonumber(keptUntil) < tonumber(ARGV[8]) then redis.call('HDEL', key, fields[index]) end
    end
  end
  return {}
end
local time = redis.call('TIME')
return {lineage, revision, found[3] or '', time[1], time[2]}`;

/** A client may drop a command without ever settling it. */
const LONGEST_STALL_MS = 10_000;
/** A blocked event loop uses up only one step, so it is not taken for an outage. */
const DEADLINE_STEPS = 4;

const randomName = (): string => Math.random().toString(36).slice(2);

/** Upstash's client parses whatever reads as JSON, and node-redis may be set to give buffers. */
const textOf = (value: unknown): string =>
  typeof value === 'object' && !ArrayBuffer.isView(value) ? JSON.stringify(value) : String(value);

function snapshotOf(reply: unknown): Snapshot {
  const [lineage = '', revision, json = '', seconds, microseconds] = Array.isArray(reply) ? reply.map(textOf) : [];
  const wall = Number(seconds) * 1000 + Math.floor(Number(microseconds) / 1000);
  if (!wall) throw new TypeError("limited-fetch: what the Redis client's eval gave is not the script's reply");
  return { lineage, revision: Number(revision), json, wall };
}

export function connectTo(evaluate: Evaluate, timeout: number, isCluster: boolean): Connection {
  /** A writer has one write under way at a time, so its field need hold only one id. */
  const idleWriters: string[] = [];
  let writeCount = 0;
  /** In a cluster each key stalls by itself, as the others may be on nodes that answer. */
  const stalledUntil = new Map<string, number>();

  function stall(scope: string): void {
    for (const [each, until] of stalledUntil) if (until < performance.now()) stalledUntil.delete(each);
    stalledUntil.set(scope, performance.now() + LONGEST_STALL_MS);
  }

  function run(key: string, args: string[]): Promise<unknown> {
    const scope = isCluster ? key : '';
    return new Promise((resolve, reject) => {
      if (performance.now() < (stalledUntil.get(scope) ?? -Infinity)) throw new TimeoutError(timeout);
      let timer: Timer;
      let isOverdue = false;
      const wait = (stepsLeft: number): void => {
        if (stepsLeft) timer = startTimer(() => wait(stepsLeft - 1), timeout / DEADLINE_STEPS);
        else {
          isOverdue = true;
          stall(scope);
          reject(new TimeoutError(timeout));
        }
      };
      wait(DEADLINE_STEPS);
      evaluate(SCRIPT, key, args)
        // node-redis rejects a command whose reply was lost. Only asking again tells whether it was applied.
        .catch((error) => (isOverdue ? Promise.reject(error) : evaluate(SCRIPT, key, args)))
        .finally(() => {
          clearTimeout(timer);
          // Clients hold commands while they reconnect, so a late answer is the news that Redis is back.
          stalledUntil.delete(scope);
        })
        .then(resolve, reject);
    });
  }

  return {
    read: async (key) => snapshotOf(await run(key, [])),
    async write(key, seen, json, lifetimeMs) {
      const lineage = seen.lineage || randomName();
      const writer = idleWriters.pop() ?? `writer:${randomName()}`;
      // Once nobody waits for its reply, a repeat may as well fail the comparison.
      const id = `${Math.ceil(seen.wall + timeout + LONGEST_STALL_MS)} ${++writeCount}`;
      const args = [seen.lineage, seen.revision, lineage, json, lifetimeMs, writer, id, seen.wall].map(String);
      const reply = await run(key, args).finally(() => idleWriters.push(writer));
      return Array.isArray(reply) && !reply.length ? lineage : snapshotOf(reply);
    },
  };
}
