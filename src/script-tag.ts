import * as entry from './index.js';

const { default: limitedFetch, ...others } = entry;

export default Object.assign(limitedFetch, others);
