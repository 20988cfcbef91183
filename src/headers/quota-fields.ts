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

type Role = 'limit' | 'remaining' | 'used' | 'reset' | 'window';

const ROLES: [Role, RegExp][] = [
  ['reset', /-(time-)?(resets?(-?(after|time|in|at))?|retry-after|expires?)\b/],
  ['remaining', /-(remaining|remain|left|available)\b/],
  ['used', /-(used|usage|count|observed)\b/],
  ['window', /-(time-)?(interval|window|period)\b/],
  ['limit', /-(limit|max|quota|total|allowed)\b/],
];
const TIME_UNIT = /-(ms|millis|milliseconds|seconds|secs?)\b/;
const OTHER_UNIT = /token|byte|complexity|concurren|cost|point|storage/;

export const PARTITION = ';pk=';

/** Groups rate-limit headers into families by the words in their names, so unknown services work too. */
export function readQuotaFields(
  headers: Headers | Map<string, string>,
  serverNow: number,
  failed: boolean,
): QuotaFields[] {
  const families = new Map<string, QuotaFields>();

  const fieldsOf = (family: string): QuotaFields =>
    remember(families, family, () => ({ name: family, unit: OTHER_UNIT.exec(family)?.[0] }));

  function record(family: string, role: Role, text: string | undefined, unitMs?: number): void {
    const fields = fieldsOf(family);
    if (text === undefined) return;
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
      .replace(TIME_UNIT, '')
      .replace(/-(quota|limit|requests?)\b/g, '');
    if (role === 'reset' || role === 'window') {
      record(family, role, text, /-(ms|milli\w+)\b/.test(name) ? 1 : 1000);
      continue;
    }
    // Pagination has limits and counts too, so other names must state what remains.
    const aboutRates = /ratelimit|call-limit|limit-info/.test(name);
    if (!aboutRates && role === 'used') continue;
    const members = parseMembers(text);
    // Strava lists one limit for each window, beside a list of usage.
    const listed = role === 'used' || headers.has(header.replace(/limit$/, 'usage'));

    members.forEach(({ value, parameters }, index) => {
      const fraction = /^(?:[\w-]+=)?(\d+)\/(\d+)$/.exec(value);
      const perWindow = /^(\d+):(\d+)$/.exec(value);
      if (parameters.has('r')) {
        // IETF drafts 8 and later: "name";r=…;t=…
        const id = `${family} ${value}${PARTITION}${parameters.get('pk') ?? ''}`;
        record(id, 'remaining', parameters.get('r'));
        record(id, 'reset', parameters.get('t'));
      } else if (fraction && aboutRates) {
        // Shopify: used/limit
        record(family, role === 'remaining' ? role : 'used', fraction[1]);
        record(family, 'limit', fraction[2]);
      } else if (perWindow) {
        // Riot: count:seconds
        record(`${family} ${perWindow[2]}`, role, perWindow[1]);
        record(`${family} ${perWindow[2]}`, 'window', perWindow[2]);
      } else if (value.includes('=')) {
        // IETF draft 7 and Zendesk: limit=…, remaining=…, reset=…
        for (const [key, amount] of parameters) {
          const keyRole = ROLES.find(([, pattern]) => pattern.test(`-${key}`))?.[0];
          if (keyRole) record(family, keyRole, amount);
        }
      } else if (listed) record(index ? `${family} ${index}` : family, role, value);
      // IETF drafts 1 to 3 follow the active limit with the policies, in one list.
      else if (!index) record(family, role, value);
    });
  }

  return [...families.values()].map((fields) => {
    const { limit, used, remaining = limit! - used! } = fields;
    return { ...fields, remaining: Number.isNaN(remaining) ? undefined : Math.max(0, Math.floor(remaining)) };
  });
}
