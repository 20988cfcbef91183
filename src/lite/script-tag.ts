import { createLimitedFetch, limitedFetch } from './index.js';

export default Object.assign(limitedFetch, { createLimitedFetch });
