import { remember } from '../common/remember.js';
import { parseMembers, parseNumber, parseWait, type Wait } from './values.js';

/** What the headers of one family say, before they are checked against each other. */
export interface QuotaFields {
  name: string;
  limit?: number | undefined;
  remaining?: number | undefined;
  used?: number | undefined;
  reset?: Wait | undefined;
  windowMs?: number | undefined;
  /** What it counts, when that is not requests. */
  unit?: string | undefined;
}

export type Role = 'limit' | 'remaining' | 'used' | 'reset' | 'window';

/** Records a header whose value has a form of its own, and says whether it has. */
export type VendorReader = (
  record: (family: string, role: Role, text: string | undefined) => void,
  field: { header: string; family: string; role: Role },
) => boolean;

const ROLES: [Role, RegExp][] = [
  ['reset', /-(time-)?(resets?(-?(after|time|in|at))?|retry-after|expires?)\b/],
  ['remaining', /-(remaining|remain|left|available)\b/],
  ['used', /-(used|usage|count|observed)\b/],
  ['window', /-(time-)?(interval|window|period)\b/],
  ['limit', /-(limit|max|quota|total|allowed)\b/],
];

/** Groups rate-limit headers into families by the words in their names, so unknown services work too. */
export function readQuotaFields(
  headers: Headers | Map<string, string>,
  serverNow: number,
  failed: boolean,
  readVendorForm?: VendorReader,
): QuotaFields[] {
  const families = new Map<string, QuotaFields>();

  function record(family: string, role: Role, text = '', unitMs?: number): void {
    const unit = /token|byte|complexity|concurren|cost|point|storage/.exec(family)?.[0];
    const fields = remember<QuotaFields>(families, family, () => ({
      name: family,
      unit,
    }));
    if (role === 'reset') {
      // A delay needs no clock, so it is preferred to a point in time.
      if (fields.reset?.absolute !== false) fields.reset = parseWait(text, serverNow, unitMs) ?? fields.reset;
    } else if (role === 'window') fields.windowMs ??= parseWait(text, serverNow, unitMs)?.ms;
    else {
      // A negative count is an overdraft on a refusal, and "unlimited" on a success.
      const isOverdraft = failed && role === 'remaining' && /^-\d+$/.test(text);
      fields[role] ??= isOverdraft ? 0 : parseNumber(text);
    }
  }

  for (const [header, text] of headers) {
    const name = `-${header}`.replace('rate-limit', 'ratelimit');
    if (!/limit|quota|throttl|(request|call)s-remaining/.test(name) || /-beta-|-policy/.test(name)) continue;
    const [role, word] = ROLES.find(([, pattern]) => pattern.test(name)) ?? ['limit', ''];
    const family = name
      .replace(word, '')
      .replace(/-(ms|millis|milliseconds|seconds|secs?)\b/, '')
      .replace(/-(quota|limit|requests?)\b/g, '');
    if (role === 'reset' || role === 'window') {
      record(family, role, text, /-(ms|milli\w+)\b/.test(name) ? 1 : 1000);
      continue;
    }
    if (readVendorForm?.(record, { header, family, role })) continue;
    parseMembers(text).forEach(({ value, parameters }, index) => {
      if (parameters.has('r')) {
        // IETF drafts 8 and later: "name";r=…;t=…
        const id = `${family} ${value};pk=${parameters.get('pk') ?? ''}`;
        record(id, 'remaining', parameters.get('r'));
        record(id, 'reset', parameters.get('t'));
      } else if (value.includes('=')) {
        // IETF draft 7 and Zendesk: limit=…, remaining=…, reset=…
        for (const [key, amount] of parameters) {
          const keyRole = ROLES.find(([, pattern]) => pattern.test(`-${key}`))?.[0];
          if (keyRole) record(family, keyRole, amount);
        }
      }
      // IETF drafts 1 to 3 follow the active limit with the policies, in one list.
      else if (!index) record(family, role, value);
    });
  }

  return [...families.values()];
}
