/** A binary heap. An item leaves it by ceasing to be live, which costs nothing until it surfaces. */
export class Heap<T> {
  #items: T[] = [];
  #compactAt = 64;
  readonly #compare: (a: T, b: T) => number;
  readonly #isLive: (item: T) => boolean;

  constructor(compare: (a: T, b: T) => number, isLive: (item: T) => boolean) {
    this.#compare = compare;
    this.#isLive = isLive;
  }

  push(item: T): void {
    if (this.#items.length > this.#compactAt) {
      this.#items = this.all().sort(this.#compare);
      this.#compactAt = 2 * this.#items.length + 64;
    }
    const items = this.#items;
    let index = items.length;
    while (index && this.#compare(item, items[(index - 1) >> 1]!) < 0) {
      items[index] = items[(index - 1) >> 1]!;
      index = (index - 1) >> 1;
    }
    items[index] = item;
  }

  first(): T | undefined {
    const items = this.#items;
    while (items[0] && !this.#isLive(items[0])) {
      const item = items.pop()!;
      let index = 0;
      for (let child = 1; child < items.length; child = 2 * index + 1) {
        if (child + 1 < items.length && this.#compare(items[child + 1]!, items[child]!) < 0) child++;
        if (this.#compare(item, items[child]!) <= 0) break;
        items[index] = items[child]!;
        index = child;
      }
      if (items.length) items[index] = item;
    }
    return items[0];
  }

  all(): T[] {
    return this.#items.filter(this.#isLive);
  }
}
