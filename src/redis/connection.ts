import { TimeoutError } from '../common/errors.js';
import { startTimer, type Timer } from '../common/timer.js';

/** A node-redis or ioredis client. */
export interface RedisClient {
  eval(script: string, ...rest: never[]): Promise<unknown>;
}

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

// The rules stay in JavaScript, where every store shares them. Redis only compares and sets.
const SCRIPT = `
local found = redis.call('HMGET', KEYS[1], 'lineage', 'revision', 'budget')
local lineage, revision = found[1] or '', tonumber(found[2]) or 0
if ARGV[1] == lineage and tonumber(ARGV[2]) == revision then
  redis.call('HSET', KEYS[1], 'lineage', ARGV[3], 'revision', revision + 1, 'budget', ARGV[4])
  if redis.call('PTTL', KEYS[1]) < tonumber(ARGV[5]) then redis.call('PEXPIRE', KEYS[1], ARGV[5]) end
  return {}
end
local time = redis.call('TIME')
return {lineage, revision, found[3] or '', time[1], time[2]}`;

/** A client may drop a command without ever settling it. */
const LONGEST_STALL_MS = 10_000;
/** A blocked event loop uses up only one step, so it is not taken for an outage. */
const DEADLINE_STEPS = 4;

function snapshotOf([lineage, revision, json, seconds, microseconds]: unknown[]): Snapshot {
  const wall = Number(seconds) * 1000 + Math.floor(Number(microseconds) / 1000);
  return { lineage: String(lineage), revision: Number(revision), json: String(json), wall };
}

export function connectTo(client: RedisClient, timeout: number): Connection {
  const evaluate = client.eval.bind(client) as (...args: unknown[]) => Promise<unknown[]>;
  const isIoredis = 'defineCommand' in client;
  let stalledUntil = -Infinity;

  const send = async (key: string, args: string[]): Promise<unknown[]> =>
    isIoredis ? evaluate(SCRIPT, 1, key, ...args) : evaluate(SCRIPT, { keys: [key], arguments: args });

  function run(key: string, args: string[]): Promise<unknown[]> {
    return new Promise((resolve, reject) => {
      if (performance.now() < stalledUntil) throw new TimeoutError(timeout);
      let timer: Timer;
      const wait = (stepsLeft: number): void => {
        if (stepsLeft) timer = startTimer(() => wait(stepsLeft - 1), timeout / DEADLINE_STEPS);
        else {
          stalledUntil = performance.now() + LONGEST_STALL_MS;
          reject(new TimeoutError(timeout));
        }
      };
      wait(DEADLINE_STEPS);
      send(key, args)
        .finally(() => {
          clearTimeout(timer);
          // Both clients hold commands while they reconnect, so a late answer is the news that Redis is back.
          stalledUntil = -Infinity;
        })
        .then(resolve, reject);
    });
  }

  return {
    read: async (key) => snapshotOf(await run(key, [])),
    async write(key, seen, json, lifetimeMs) {
      const lineage = seen.lineage || Math.random().toString(36).slice(2);
      const reply = await run(key, [seen.lineage, `${seen.revision}`, lineage, json, `${lifetimeMs}`]);
      return reply.length ? snapshotOf(reply) : lineage;
    },
  };
}
