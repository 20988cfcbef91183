import type { Client } from 'limited-fetch';
import { createGitHubClient } from '../github.js';
import { createHandlers } from './handlers.js';
import { fetchFrom } from './transport.js';

/** Its own name keeps samples out of the live cache and budget. */
export const sampleClient: Client = createGitHubClient({ name: 'github-sandbox', fetch: fetchFrom(createHandlers()) });
