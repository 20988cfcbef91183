/** Runs in the page, and takes away what the oldest supported browsers lack. */
function removeNewApis() {
  delete URL.canParse;
  delete URL.parse;
  delete AbortSignal.any;
  delete AbortSignal.timeout;
  delete Response.prototype.bytes;
  window.ReadableStream = new Proxy(ReadableStream, {
    construct(Stream, [source, strategy]) {
      if (source?.type) throw new TypeError('ReadableByteStreamController is not implemented');
      return new Stream(source, strategy);
    },
  });
}

/** For `describe.each`: a title, and what to run in a tab before the library loads. */
export const API_SETS = [
  ['as it is', undefined],
  ['without the APIs that the oldest browsers lack', removeNewApis],
];
