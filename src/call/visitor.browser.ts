// Takes the place of `visitor.ts` in a browser's bundle, where there is one visitor.

export const isolatesVisitors = false;

export const currentVisitor = (): number => 0;

export function watchVisitor(): void {}

export function onVisitorGone(): void {}
