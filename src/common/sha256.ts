// FIPS 180-4. `crypto.subtle` is missing on plain-HTTP pages, and being asynchronous it would reorder calls.

const schedule = new Int32Array(64);

const rotate = (word: number, bits: number): number => (word >>> bits) | (word << (32 - bits));

/** The first 32 bits after the point, of the roots of the first primes. */
function rootsOfPrimes(count: number, root: (prime: number) => number): number[] {
  const primes: number[] = [];
  for (let candidate = 2; primes.length < count; candidate++) {
    if (primes.every((prime) => candidate % prime)) primes.push(candidate);
  }
  return primes.map((prime) => (root(prime) * 2 ** 32) | 0);
}

const INITIAL_STATE = /* @__PURE__ */ rootsOfPrimes(8, Math.sqrt);
const ROUND_CONSTANTS = /* @__PURE__ */ rootsOfPrimes(64, Math.cbrt);

type State = [number, number, number, number, number, number, number, number];

/** The SHA-256 digest of bytes or UTF-8 text, in hexadecimal. */
export function sha256(input: string | Uint8Array): string {
  const bytes = typeof input === 'string' ? new TextEncoder().encode(input) : input;
  const padded = new Uint8Array((bytes.length + 72) & ~63);
  padded.set(bytes);
  padded[bytes.length] = 0x80;
  const view = new DataView(padded.buffer);
  // The length's upper half stays zero, which is right for anything under 512 MB.
  view.setUint32(padded.length - 4, bytes.length * 8);

  let state = INITIAL_STATE;
  for (let block = 0; block < padded.length; block += 64) {
    let [a, b, c, d, e, f, g, h] = state as State;
    for (let round = 0; round < 64; round++) {
      if (round < 16) schedule[round] = view.getInt32(block + round * 4);
      else {
        const far = schedule[round - 15]!;
        const near = schedule[round - 2]!;
        schedule[round] =
          schedule[round - 16]! +
          schedule[round - 7]! +
          (rotate(far, 7) ^ rotate(far, 18) ^ (far >>> 3)) +
          (rotate(near, 17) ^ rotate(near, 19) ^ (near >>> 10));
      }
      const mixed =
        h +
        (rotate(e, 6) ^ rotate(e, 11) ^ rotate(e, 25)) +
        ((e & f) ^ (~e & g)) +
        ROUND_CONSTANTS[round]! +
        schedule[round]!;
      const majority = (rotate(a, 2) ^ rotate(a, 13) ^ rotate(a, 22)) + ((a & b) ^ (a & c) ^ (b & c));
      h = g;
      g = f;
      f = e;
      e = (d + mixed) | 0;
      d = c;
      c = b;
      b = a;
      a = (mixed + majority) | 0;
    }
    state = [a, b, c, d, e, f, g, h].map((word, index) => (word + state[index]!) | 0);
  }
  return state.map((word) => (word >>> 0).toString(16).padStart(8, '0')).join('');
}
