/** Remembers a pure function's last result. Calls in a row tend to repeat a header or a hash. */
export function rememberLast<Result, Input = string>(compute: (input: Input) => Result): (input: Input) => Result {
  let last: [Input, Result] | undefined;
  return (input) => {
    if (!last || last[0] !== input) last = [input, compute(input)];
    return last[1];
  };
}

/** A `Map` or a `WeakMap`. */
interface Table<Key, Value> {
  has(key: Key): boolean;
  get(key: Key): Value | undefined;
  set(key: Key, value: Value): unknown;
}

/** The map's value for a key, which is made if there is none. */
export function remember<Value, Key = string>(
  map: Table<Key, Value>,
  key: NoInfer<Key>,
  create: (key: Key) => NoInfer<Value>,
): Value {
  if (!map.has(key)) map.set(key, create(key));
  return map.get(key)!;
}
