import { identityOf } from '../cache/keys.js';
import { sha256 } from '../common/sha256.js';
import type { Draw } from '../limiter/budget/record.js';
import type { Call } from './call.js';

/** These are stored, and a path or a bucket's name may hold a credential. */
const conceal = (text: string): string => sha256(text).slice(0, 16);

export function drawOf({ request, settings }: Call): Draw {
  const [, route = ''] = /^(?:\/api|\/v\d+)*\/(search\/code|[^/]*)/.exec(new URL(request.url).pathname) ?? [];
  return {
    weight: settings.weight,
    identity: identityOf(request, settings.cacheScope),
    bucket: settings.bucket ? conceal(String(settings.bucket(request))) : '',
    route: conceal(route),
    apart: /^(search(\/code)?|graphql)$/.test(route),
  };
}
