import type { Call } from '../call/call.js';
import { rememberLast } from '../common/remember.js';
import { sha256 } from '../common/sha256.js';
import type { Target } from '../scheduler/budget/record.js';

/** These are stored, and a path or a bucket's name may hold a credential. */
const conceal = (text: string): string => sha256(text).slice(0, 16);
const concealRoute = rememberLast(conceal);

export function targetOf({ request, path, identity, settings }: Call): Target {
  const [, route = ''] = /^(?:\/api|\/v\d+)*\/(search\/code|[^/]*)/.exec(path) ?? [];
  return {
    weight: settings.weight,
    identity: identity(),
    bucket: settings.bucket ? conceal(String(settings.bucket(request))) : '',
    route: concealRoute(route),
    apart: /^(search(\/code)?|graphql)$/.test(route),
  };
}
