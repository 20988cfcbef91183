import { attempt } from '../common/attempt.js';
import { pageId } from '../common/page.js';
import { remember } from '../common/remember.js';

const ids = new WeakMap<object, string>();
let idCount = 0;

const newId = (): string => `${pageId} ${++idCount}`;

/** Plain data stands for itself. Any other object, such as a dispatcher, equals only itself. */
function describeValue(this: Record<string, unknown>, name: string): unknown {
  const value = this[name] as object;
  if (Object(value) !== value) return `${typeof value} ${String(value)}`;
  if (Array.isArray(value) || Object.getPrototypeOf(value) === Object.prototype) return value;
  return remember(ids, value, newId);
}

/** A field that we do not know may change the answer. This text is the same only for calls whose fields are. */
export function describeUnknown(fields: Record<string, unknown>): string {
  const standardField =
    /^(cache|credentials|duplex|integrity|keepalive|mode|priority|redirect|referrer|referrerPolicy|window)$/;
  const unknown = Object.entries(fields).filter(([name, value]) => value !== undefined && !standardField.test(name));
  // Data that refers to itself has no text.
  return unknown.length ? (attempt(() => JSON.stringify(unknown, describeValue)) ?? newId()) : '';
}
