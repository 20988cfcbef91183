/** A priority queue. An item leaves it by ceasing to be live, which costs nothing until it surfaces. */
export class Heap<T> {
  /** Most items come in order. They wait here, from `#runStart` on, at a constant cost each. */
  #run: (T | undefined)[] = [];
  #runStart = 0;
  /** A binary heap of the others. */
  #tree: T[] = [];
  #compactAt = 64;
  readonly #compare: (a: T, b: T) => number;
  readonly #isLive: (item: T) => boolean;

  constructor(compare: (a: T, b: T) => number, isLive: (item: T) => boolean) {
    this.#compare = compare;
    this.#isLive = isLive;
  }

  push(item: T): void {
    if (this.#run.length + this.#tree.length > this.#compactAt) {
      this.#run = this.#run.filter((each) => each && this.#isLive(each));
      this.#runStart = 0;
      this.#tree = this.#tree.filter(this.#isLive).sort(this.#compare);
      this.#compactAt = 2 * (this.#run.length + this.#tree.length) + 64;
    }
    const last = this.#run.at(-1);
    if (!last || this.#compare(last, item) <= 0) {
      this.#run.push(item);
      return;
    }
    const tree = this.#tree;
    let index = tree.length;
    while (index && this.#compare(item, tree[(index - 1) >> 1]!) < 0) {
      tree[index] = tree[(index - 1) >> 1]!;
      index = (index - 1) >> 1;
    }
    tree[index] = item;
  }

  first(): T | undefined {
    const run = this.#run;
    const tree = this.#tree;
    while (run[this.#runStart] && !this.#isLive(run[this.#runStart]!)) run[this.#runStart++] = undefined;
    while (tree[0] && !this.#isLive(tree[0])) {
      const item = tree.pop()!;
      let index = 0;
      for (let child = 1; child < tree.length; child = 2 * index + 1) {
        if (child + 1 < tree.length && this.#compare(tree[child + 1]!, tree[child]!) < 0) child++;
        if (this.#compare(item, tree[child]!) <= 0) break;
        tree[index] = tree[child]!;
        index = child;
      }
      if (tree.length) tree[index] = item;
    }
    const inOrder = run[this.#runStart];
    return !inOrder || (tree[0] && this.#compare(tree[0], inOrder) < 0) ? tree[0] : inOrder;
  }

  all(): T[] {
    return [...this.#run, ...this.#tree].filter((each): each is T => !!each && this.#isLive(each));
  }
}
