import type * as Server from './revalidation.js';

export const revalidationMs: typeof Server.revalidationMs = () => 0;
export const conditionalOn: typeof Server.conditionalOn = () => ({});
export const completed: typeof Server.completed = (response) => response;
