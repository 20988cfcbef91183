import { RateLimitError } from 'limited-fetch';
import { GitHubError } from './github.js';

export const isUnreachable = (error: unknown): boolean => error instanceof TypeError;

export function lookupProblem(error: unknown, user: string): string {
  if (isUnreachable(error)) return 'GitHub cannot be reached. You may be offline.';
  if (error instanceof RateLimitError)
    return `GitHub asks for a pause until ${new Date(error.retryAt).toLocaleString()}.`;
  const status = error instanceof GitHubError ? error.status : undefined;
  if (status === 404) return `There is no user or organisation named ${user}.`;
  if (status === 401) return 'GitHub did not accept the token. Correct it or remove it.';
  return `The look-up failed: ${error instanceof Error ? error.message : error}.`;
}

const BY_STATUS: Record<number, string> = {
  401: 'Token not accepted',
  403: 'Refused by GitHub',
  404: 'Not found',
  451: 'Unavailable for legal reasons',
};

export function repositoryProblem(error: unknown): string {
  if (error instanceof GitHubError) return BY_STATUS[error.status] ?? error.message;
  return 'Could not be fetched';
}
