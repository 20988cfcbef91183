import type { Settings } from './options.js';

/** Tracing and request ids name one call, and say nothing about its answer. */
const TRACING_NAME =
  /^(x-)?((elastic-apm-)?trace(parent|state)|baggage|b3(-.+)?|datadog-.+|newrelic|sentry-trace|(cloud-trace|request)-context|(amzn-|uber-|(ms-)?client-)?(trace|span|request|correlation)-?id)$/;

export const isTracing = (name: string): boolean => TRACING_NAME.test(name);

/** The request's headers without the ignored ones. Credentials stay, unless `keepsCredentials` is false. */
export function significantHeaders(request: Request, settings: Settings, keepsCredentials = true): [string, string][] {
  return [...request.headers].filter(([name]) => {
    // These surely hold a credential, unlike the many names that only look as if they might.
    const isCredential = /authoriz|cookie|(api|auth|access).?(key|token)/.test(name);
    return (keepsCredentials && isCredential) || !(isTracing(name) || settings.ignoreHeaders?.includes(name));
  });
}
