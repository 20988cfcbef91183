import { QueueFullError } from '../common/errors.js';
import { byPriority, type Queue } from '../scheduler/queue.js';
import type { Job } from './job.js';
import type { Settings } from './options.js';
import { OrderedRunHeap } from './ordered-run-heap.js';

type Compare = (a: Job, b: Job) => number;

/** Which job goes first. The queue itself rejects the newest. */
const DROP_ORDERS: Partial<Record<Settings['overflow'], Compare>> = {
  'drop-oldest': (a, b) => a.order - b.order,
  'drop-lowest-priority': (a, b) => byPriority(b, a),
};

/** The waiting jobs, in the order in which a full queue drops them. */
export class DropOrder {
  readonly #heap: OrderedRunHeap<Job>;
  /** Admitted jobs, which come back if a store does not confirm them. */
  #unconfirmed: Job[] = [];

  static for({ overflow }: Settings): DropOrder | undefined {
    const compare = DROP_ORDERS[overflow];
    return compare && new DropOrder(compare);
  }

  constructor(compare: Compare) {
    this.#heap = new OrderedRunHeap(compare, (job) => !!job.subqueue);
  }

  add(job: Job): void {
    this.#heap.push(job);
  }

  onAdmitted(job: Job): void {
    this.#unconfirmed.push(job);
  }

  dropExcess(queue: Queue<Job>, maxQueue: number): void {
    for (const job of this.#unconfirmed) if (job.subqueue) this.add(job);
    this.#unconfirmed = this.#unconfirmed.filter((job) => !job.subqueue && !job.isAnswered);
    while (queue.size > maxQueue && this.#heap.first()) queue.reject(this.#heap.first()!, new QueueFullError(maxQueue));
  }
}
