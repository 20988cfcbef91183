/** A priority queue. An item leaves it by ceasing to be live, which costs nothing until it surfaces. */
export class Heap<T> {
  #tree: T[] = [];
  #compactAt = 64;
  readonly #compare: (a: T, b: T) => number;
  readonly #isLive: (item: T) => boolean;

  constructor(compare: (a: T, b: T) => number, isLive: (item: T) => boolean) {
    this.#compare = compare;
    this.#isLive = isLive;
  }

  push(item: T): void {
    if (this.#tree.length > this.#compactAt) {
      this.#tree = this.#tree.filter(this.#isLive).sort(this.#compare);
      this.#compactAt = 2 * this.#tree.length + 64;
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
    const tree = this.#tree;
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
    return tree[0];
  }

  all(): T[] {
    return this.#tree.filter(this.#isLive);
  }
}
