/**
 * Makes a call on a new lite client whose transport gives the `answer`. It gives the response and where it came from.
 * It uses nothing outside itself, because it is run in a page.
 */
async function readLite(build, { url, init, answer: { body, ...head } }) {
  let source = 'cache';
  const api = build.createLimitedFetch({
    retries: 0,
    async fetch() {
      source = 'network';
      return new Response(body, head);
    },
  });
  const response = await api(url, init);
  const { status, statusText, headers } = response;
  return { status, statusText, headers: Object.fromEntries(headers), body: await response.text(), source };
}

/** Runs it on the `limitedFetch` global of a tab. */
export const readLiteIn = (tab, request) => tab.evaluate(`(${readLite})(limitedFetch, ${JSON.stringify(request)})`);
