import { rejectOption } from '../common/options.js';

/** A node-redis, ioredis or Upstash client. */
export interface RedisClient {
  eval(script: string, ...rest: never[]): Promise<unknown>;
}

/** Runs a script on one key. */
export type Evaluate = (script: string, key: string, args: string[]) => Promise<unknown>;

const isIoredis = (client: object): boolean => 'defineCommand' in client;
const isUpstash = (client: RedisClient): boolean => 'createScript' in client || client.eval.length === 3;

export const isCluster = (client: object): boolean =>
  'masters' in client || !!(client as { isCluster?: boolean }).isCluster;

/** Names what is easily passed for a client, but whose `eval` gives no promise of the reply. */
function whyUnusable(client: object): string | undefined {
  if (client instanceof Promise) return 'a promise. Await it first';
  if ('exec' in client && ('length' in client || 'execAsPipeline' in client)) {
    return 'a pipeline or transaction. Pass the client that made it';
  }
  if (isIoredis(client)) return;
  if (Object.hasOwn(client, 'EVAL') && !('connect' in client)) {
    return "node-redis's legacy(), which takes callbacks. Pass the client that made it";
  }
  if ((client as { options?: { legacyMode?: boolean } }).options?.legacyMode) {
    return "node-redis's legacyMode, which takes callbacks. Pass its v4 property";
  }
  if ('send_command' in client) return 'node-redis 3, which takes callbacks. Use version 4 or later';
}

/** Each library has its own order of arguments. */
export function evaluatorFor(client: RedisClient): Evaluate {
  const problem = whyUnusable(Object(client));
  if (problem) throw new TypeError(`limited-fetch: createRedisStore cannot use ${problem}.`);
  if (typeof client?.eval !== 'function') {
    // A URL is not shown, as it may hold a password.
    rejectOption(
      'createRedisStore',
      "a node-redis or ioredis client, or Upstash's",
      typeof client === 'string' ? '…' : client,
    );
  }
  const evaluate = client.eval.bind(client) as (...args: unknown[]) => Promise<unknown>;
  if (isIoredis(client)) return async (script, key, args) => evaluate(script, 1, key, ...args);
  if (isUpstash(client)) return async (script, key, args) => evaluate(script, [key], args);
  return async (script, key, args) => evaluate(script, { keys: [key], arguments: args });
}
