// What is shown of a URL in logs, panels and errors.

export const HIDDEN = '…';

/** Webhooks and signed links keep their secret in the path. So only plain words and small numbers are shown. */
export const hideInPath = (path: string): string => path.replace(/[^/]{20,}|(?=[^/]*[\d=])[^/]{8,}/g, HIDDEN);

/** Any value in a query may be a credential. */
export function withoutSecrets(url: string): string {
  const { origin, pathname, search } = new URL(url);
  return origin + hideInPath(pathname) + search.replace(/([?&])([^=&]*=(?=[^=&]))?[^&]*/g, `$1$2${HIDDEN}`);
}

/** A text that may be a URL, without its user, path, query and fragment. */
export const hideAllButHost = (text: string): string =>
  text
    .replace(/.*[?#].*@.*/s, HIDDEN)
    .replace(/.*@/s, `${HIDDEN}@`)
    .replace(/([?#]|[^/:]\/(?=.{4})).+/s, `$1${HIDDEN}`);
