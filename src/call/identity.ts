import { sha256 } from '../common/sha256.js';

const CREDENTIAL_NAME = /auth|token|key|secret|passw|session|cookie|sig(nature)?$|jwt|appid/i;

/** Replaces the values of query parameters that look like credentials with their hashes. */
export function redact(text: string): string {
  const parameter = /([?&])([^=&?]*)=([^&]*)/g;
  return text.replace(parameter, (whole, separator: string, name: string, value: string) =>
    CREDENTIAL_NAME.test(name) ? `${separator}${name}=${sha256(value)}` : whole,
  );
}

/** A hash of who is calling, by these headers or query parameters, or `''` for nobody in particular. */
export function identityOf(fields: [string, string][], scope: string): string {
  // These look like credentials but change from call to call.
  const perCallName = /idempotency|page|cursor|next|continu|[cx]srf|author(?!iz)|keyword|sig(nature)?$/i;
  const secrets = fields.filter(([name]) => CREDENTIAL_NAME.test(name) && !perCallName.test(name));
  return secrets.length || scope ? sha256(JSON.stringify([scope, secrets])).slice(0, 32) : '';
}
