// What a server says about its quotas beside their counts: their windows, and which of them are the same.

import { sha256 } from '../common/sha256.js';
import type { Announcement } from './announcement.js';
import { readAnnouncement } from './announcement.js';
import type { QuotaFields } from './quota-fields.js';
import type { Member } from './values.js';
import { parseMembers, parseNumber, parseWait } from './values.js';
import { vendorReaderOf } from './vendor-forms.js';

export type ResponseHead = Pick<Response, 'status' | 'headers'>;

const windowOf = (policy: Member | undefined): number | undefined =>
  parseWait(policy?.parameters.get('w') ?? policy?.parameters.get('window') ?? '', 0)?.ms;

function withPolicy(quota: QuotaFields, policies: Member[]): QuotaFields {
  // What stands between a policy's name and its partition key.
  const partition = ';pk=';
  const [name, ownKey] = quota.name.split(partition) as [string, string?];
  if (ownKey === undefined) {
    const policy = policies.find((each) => each.value === String(quota.limit) && windowOf(each));
    const [, count, period] = /-(\d*)(second|min|hour|da)(ute|y|ly|ily|limit)?\b/.exec(name) ?? [];
    const periodMs = { second: 1000, min: 60_000, hour: 3_600_000, da: 86_400_000 };
    const windowMs = period ? Number(count || 1) * periodMs[period as keyof typeof periodMs] : quota.windowMs;
    return { ...quota, windowMs: windowMs ?? windowOf(policy) };
  }
  const policyName = name.slice(name.indexOf(' ') + 1);
  const policy = policies.find((each) => each.value === policyName || each.parameters.has(`"${policyName}"`));
  const key = ownKey || policy?.parameters.get('pk');
  return {
    ...quota,
    // A partition key may name the user, so only its hash is kept.
    name: key ? name + partition + sha256(key).slice(0, 16) : name,
    limit: parseNumber(policy?.parameters.get('q')),
    windowMs: windowOf(policy),
    unit: policy?.parameters.get('qu')?.replace(/^requests?$/, '') || undefined,
  };
}

/** A response's announcement, with each quota completed and listed once. */
export function readWithPolicies(response: ResponseHead, now: number): Announcement {
  const headers = new Map<string, string>();
  for (const [name, value] of response.headers) {
    const isRelevant = /limit|quota|throttl|remaining|retry|usage|^(date|age)$/i.test(name);
    // Longer fields are ignored.
    const maxFieldLength = 2048;
    if (isRelevant && name.length + value.length <= maxFieldLength) headers.set(name.toLowerCase(), value);
  }
  const announcement = readAnnouncement(headers, response.status, now, vendorReaderOf(headers));
  if (!announcement.quotas?.length) return announcement;
  const policies = parseMembers(headers.get('ratelimit-policy') ?? headers.get('x-ratelimit-policy') ?? '');
  // IETF drafts 1 to 3 list them in the limit's own header.
  for (const [name, text] of headers) if (name.endsWith('limit')) policies.push(...parseMembers(text));
  const quotas: QuotaFields[] = [];
  for (const fields of announcement.quotas) {
    const left = fields.remaining ?? fields.limit! - fields.used!;
    const remaining = Number.isNaN(left) ? undefined : Math.max(0, Math.floor(left));
    const quota = withPolicy({ ...fields, remaining }, policies);
    const { name, limit, reset, windowMs } = quota;
    // With no count, only the main family means anything: others hold settings such as a fill rate.
    if (remaining === undefined && (!/^(-x)?-ratelimit$/.test(name) || (limit ?? reset) === undefined)) continue;
    // Two families, such as the legacy and the draft headers, often describe one policy.
    const twin = quotas.slice(0, 32).find((each) => {
      const delaysDiffer = each.reset?.absolute === false && reset?.absolute === false && each.reset.ms !== reset.ms;
      const windowsDiffer = each.windowMs !== undefined && windowMs !== undefined && each.windowMs !== windowMs;
      return (
        each.limit === limit &&
        each.remaining === remaining &&
        each.unit === quota.unit &&
        !windowsDiffer &&
        !delaysDiffer
      );
    });
    if (!twin) quotas.push(quota);
    else {
      twin.windowMs ??= windowMs;
      if (twin.reset?.absolute !== false) twin.reset = reset ?? twin.reset;
    }
  }
  return { ...announcement, quotas };
}
