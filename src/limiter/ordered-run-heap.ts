import { Heap } from '../scheduler/heap.js';

/** A heap for very long queues. Items that come in order, as most do, wait in a list at a constant cost each. */
export class OrderedRunHeap<T> extends Heap<T> {
  /** Those before `#runStart` have left. */
  #run: (T | undefined)[] = [];
  #runStart = 0;
  #compactAt = 64;
  readonly #compare: (a: T, b: T) => number;
  readonly #isLive: (item: T) => boolean;

  constructor(compare: (a: T, b: T) => number, isLive: (item: T) => boolean) {
    super(compare, isLive);
    this.#compare = compare;
    this.#isLive = isLive;
  }

  override push(item: T): void {
    if (this.#run.length > this.#compactAt) {
      this.#run = this.#liveRun();
      this.#runStart = 0;
      this.#compactAt = 4 * this.#run.length + 64;
    }
    const last = this.#run.at(-1);
    if (!last || this.#compare(last, item) <= 0) this.#run.push(item);
    else super.push(item);
  }

  override first(): T | undefined {
    const run = this.#run;
    while (run[this.#runStart] && !this.#isLive(run[this.#runStart]!)) run[this.#runStart++] = undefined;
    const inOrder = run[this.#runStart];
    const other = super.first();
    return !inOrder || (other && this.#compare(other, inOrder) < 0) ? other : inOrder;
  }

  override all(): T[] {
    return [...this.#liveRun(), ...super.all()];
  }

  #liveRun(): T[] {
    return this.#run.filter((each): each is T => !!each && this.#isLive(each));
  }
}
