/** A Redis that starts with this record under any key. */
export function redisWith(json) {
  let revision = 1;
  const redis = {
    async eval(_, { arguments: args }) {
      if (!args.length)
        return ['lineage', revision, redis.json, Math.floor(Date.now() / 1000), (Date.now() % 1000) * 1000];
      redis.json = args[3];
      revision++;
      return [];
    },
    json,
  };
  return redis;
}
