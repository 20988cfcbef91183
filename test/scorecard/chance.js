/** A number in [0, 1) that depends only on its arguments, so that every contender meets the same luck. */
export function luck(...keys) {
  let hash = 0x9e3779b9;
  for (const key of keys) {
    hash = Math.imul(hash ^ key, 0x85ebca6b);
    hash = Math.imul(hash ^ (hash >>> 13), 0xc2b2ae35);
    hash ^= hash >>> 16;
  }
  return (hash >>> 0) / 2 ** 32;
}

export function dice(...keys) {
  let rolls = 0;
  const next = () => luck(...keys, ++rolls);
  const int = (least, most) => least + Math.floor(next() * (most - least + 1));
  return { next, int, pick: (...choices) => choices[int(0, choices.length - 1)] };
}
