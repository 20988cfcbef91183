import type { Duration } from '../common/duration.js';
import { StoreError } from '../common/errors.js';
import { oneOf, readFiniteDuration, readOptions, readString, rejectOption } from '../common/options.js';
import { sha256 } from '../common/sha256.js';
import { startTimer } from '../common/timer.js';
import type { Budget, Wait } from '../scheduler/budget/record.js';
import { lifetimeOf, timeLeft } from '../scheduler/budget/time.js';
import { createMemoryBudgets } from '../scheduler/memory-budgets.js';
import type { BudgetChange, BudgetStore, StorageEvent, Store } from '../scheduler/store.js';
import { readBudget } from '../storage/read-budget.js';
import { evaluatorFor, isCluster, type RedisClient } from './clients.js';
import { type Connection, connectTo, type Snapshot } from './connection.js';
import { exemptCommandsOf } from './own-commands.js';
import { restore } from './restore.js';

/** Options for `createRedisStore`. */
export interface RedisStoreOptions {
  /** While Redis is down: each process keeps the limits by itself, or calls reject. Default: `'local'`. */
  whenDown?: 'local' | 'reject';
  /** Redis counts as down once a command has taken this long. Default: `'1s'`. */
  timeout?: Duration;
  /** The start of every key. Default: `'limited-fetch:'`. */
  prefix?: string;
}

/** Subscribing would take a second connection, which nobody would close. */
const POLL_MS = 50;
/** After Redis has lost a record, the other processes get this long to add what they know. */
const RESTORE_MS = 1000;

/** Which write a process's copy descends from, and whether it has changed since. */
interface Provenance extends Pick<Snapshot, 'lineage' | 'revision'> {
  isUnsaved?: boolean;
}

/** Whether only the clock can end a wait. */
const isTimed = ({ reason, ordered }: Wait): boolean => ordered || reason === 'rate' || reason === 'min-interval';

const sleep = (ms: number): Promise<void> => new Promise((resolve) => startTimer(resolve, ms));

function parse(json: string): Budget | undefined {
  try {
    return readBudget(JSON.parse(json));
  } catch {
    return undefined;
  }
}

function createRedisBudgets(
  connection: Connection,
  prefix: string,
  rejects: boolean,
  report: (event: StorageEvent) => void,
): BudgetStore {
  /** Each record as this process last saw it, dated by this process's clock. */
  const copies = createMemoryBudgets();
  const provenances = new WeakMap<Budget, Provenance>();
  let outage: { cause: unknown } | undefined;

  function keepCopy(key: string, budget: Budget, provenance: Provenance): void {
    copies.update(key, () => budget);
    provenances.set(budget, provenance);
  }

  function updateLocally(key: string, change: BudgetChange): void {
    const copy = copies.peek(key);
    const provenance = (copy && provenances.get(copy)) ?? { lineage: '', revision: 0 };
    const budget = change(copy, rejects ? { error: new StoreError(outage?.cause) } : undefined);
    keepCopy(key, budget, { ...provenance, isUnsaved: true });
  }

  async function updateInRedis(key: string, change: BudgetChange): Promise<void> {
    // Hashed, because a group's key may be a credential.
    const redisKey = prefix + sha256(key).slice(0, 32);
    let seen = await connection.read(redisKey);
    for (let conflicts = 0; ; conflicts++) {
      const { wall } = seen;
      const copy = copies.peek(key);
      // A key that has simply expired was not lost.
      const known = copy && timeLeft(copy) > RESTORE_MS ? provenances.get(copy) : undefined;
      const wasLost = !!known?.lineage && (known.lineage !== seen.lineage || known.revision > seen.revision);
      let budget = parse(seen.json);
      if (wasLost || known?.isUnsaved) budget = restore(budget, copy!, wall);
      if (!wasLost) budget = change(budget, { clock: { wall } });
      const answer = await connection.write(redisKey, seen, JSON.stringify(budget), lifetimeOf(budget!));
      if (typeof answer === 'string') {
        keepCopy(key, { ...budget!, wall: Date.now() }, { lineage: answer, revision: seen.revision + 1 });
        if (!wasLost) return;
        await sleep(RESTORE_MS);
      } else if (conflicts < 2) {
        seen = answer;
        continue;
      }
      // Some process wins every round; chance keeps it from always being the nearest.
      else await sleep(Math.random() * Math.min(2 * conflicts, POLL_MS));
      seen = await connection.read(redisKey);
    }
  }

  function setOutage(current: typeof outage): void {
    const isNews = !outage !== !current;
    outage = current;
    if (isNews) report(current ? { available: false, error: current.cause } : { available: true });
  }

  return {
    ...copies,
    pollMs: (waits) => (waits.every(isTimed) ? undefined : POLL_MS),
    // Other processes send no word, so a copy is trusted only for as long as they would take to look.
    isCurrent: (key) => !outage && Date.now() - (copies.peek(key)?.wall ?? 0) < POLL_MS,
    isShared: () => !outage,
    update(key, change) {
      return updateInRedis(key, change).then(
        () => setOutage(undefined),
        (cause) => {
          setOutage({ cause });
          updateLocally(key, change);
        },
      );
    },
  };
}

/** Keeps budgets in Redis, for the `store` option of clients and limiters. The connection stays yours to close. */
export function createRedisStore(client: RedisClient, options: RedisStoreOptions = {}): Store {
  const evaluate = evaluatorFor(client);
  const readers = { whenDown: oneOf('local', 'reject'), timeout: readFiniteDuration, prefix: readString };
  const { whenDown, timeout = 1000, prefix = 'limited-fetch:' } = readOptions(readers, options, 'options');
  if (!timeout) rejectOption('options.timeout', 'a duration above 0', timeout);
  exemptCommandsOf(client);
  const connection = connectTo(evaluate, timeout, isCluster(client));
  return {
    open: (name, report) => createRedisBudgets(connection, `${prefix}v1:${name}:`, whenDown === 'reject', report),
  };
}
