// What a server says about its quotas beside their counts: their windows, and which of them are the same.

import { sha256 } from '../common/sha256.js';
import type { Announcement } from './announcement.js';
import { readAnnouncement } from './announcement.js';
import type { QuotaFields } from './quota-fields.js';
import type { Member } from './values.js';
import { parseMembers, parseNumber, parseWait } from './values.js';
import { vendorReaderOf } from './vendor-forms.js';

export type ResponseHead = Pick<Response, 'status' | 'headers'>;

/** Longer fields are ignored. */
const MAX_FIELD_LENGTH = 2048;
const RELEVANT_NAME = /limit|quota|throttl|remaining|retry|usage|^(date|age)$/i;

/** What stands between a policy's name and its partition key. */
const PARTITION = ';pk=';

const PERIOD_MS = {
  second: 1000,
  min: 60_000,
  hour: 3_600_000,
  da: 86_400_000,
};

function periodInName(name: string): number | undefined {
  const [, count, period] = /-(\d*)(second|min|hour|da)(ute|y|ly|ily|limit)?\b/.exec(name) ?? [];
  if (period) return Number(count || 1) * PERIOD_MS[period as keyof typeof PERIOD_MS];
}

/** Two families, such as the legacy and the draft headers, often describe one policy. */
function isSamePolicy(one: QuotaFields, other: QuotaFields): boolean {
  const delaysDiffer =
    one.reset?.absolute === false && other.reset?.absolute === false && one.reset.ms !== other.reset.ms;
  const windowsDiffer = one.windowMs !== undefined && other.windowMs !== undefined && one.windowMs !== other.windowMs;
  return (
    one.limit === other.limit &&
    one.remaining === other.remaining &&
    one.unit === other.unit &&
    !windowsDiffer &&
    !delaysDiffer
  );
}

const windowOf = (policy: Member | undefined): number | undefined =>
  parseWait(policy?.parameters.get('w') ?? policy?.parameters.get('window') ?? '', 0)?.ms;

function policiesIn(headers: Map<string, string>): Member[] {
  // IETF drafts 1 to 3 list them in the limit's own header.
  const limits = [...headers].filter(([name]) => name.endsWith('limit')).flatMap(([, text]) => parseMembers(text));
  return [...parseMembers(headers.get('ratelimit-policy') ?? headers.get('x-ratelimit-policy') ?? ''), ...limits];
}

function withRemaining(quota: QuotaFields): QuotaFields {
  const { limit, used, remaining = limit! - used! } = quota;
  return { ...quota, remaining: Number.isNaN(remaining) ? undefined : Math.max(0, Math.floor(remaining)) };
}

function withPolicy(quota: QuotaFields, policies: Member[]): QuotaFields {
  const [name, ownKey] = quota.name.split(PARTITION) as [string, string?];
  if (ownKey === undefined) {
    const policy = policies.find((each) => each.value === String(quota.limit) && windowOf(each));
    return { ...quota, windowMs: periodInName(quota.name) ?? quota.windowMs ?? windowOf(policy) };
  }
  const policyName = name.slice(name.indexOf(' ') + 1);
  const policy = policies.find((each) => each.value === policyName || each.parameters.has(`"${policyName}"`));
  const key = ownKey || policy?.parameters.get('pk');
  return {
    ...quota,
    // A partition key may name the user, so only its hash is kept.
    name: key ? name + PARTITION + sha256(key).slice(0, 16) : name,
    limit: parseNumber(policy?.parameters.get('q')),
    windowMs: windowOf(policy),
    unit: policy?.parameters.get('qu')?.replace(/^requests?$/, '') || undefined,
  };
}

/** A response's announcement, with each quota completed and listed once. */
export function readWithPolicies(response: ResponseHead, now: number): Announcement {
  const headers = new Map<string, string>();
  for (const [name, value] of response.headers) {
    if (RELEVANT_NAME.test(name) && name.length + value.length <= MAX_FIELD_LENGTH)
      headers.set(name.toLowerCase(), value);
  }
  const announcement = readAnnouncement(headers, response.status, now, vendorReaderOf(headers));
  if (!announcement.quotas?.length) return announcement;
  const policies = policiesIn(headers);
  const quotas: QuotaFields[] = [];
  for (const quota of announcement.quotas.map((each) => withPolicy(withRemaining(each), policies))) {
    const { name, limit, remaining, reset, windowMs } = quota;
    // With no count, only the main family means anything: others hold settings such as a fill rate.
    if (remaining === undefined && (!/^(-x)?-ratelimit$/.test(name) || (limit ?? reset) === undefined)) continue;
    const twin = quotas.slice(0, 32).find((each) => isSamePolicy(each, quota));
    if (!twin) quotas.push(quota);
    else {
      twin.windowMs ??= windowMs;
      if (twin.reset?.absolute !== false) twin.reset = reset ?? twin.reset;
    }
  }
  return { ...announcement, quotas };
}
