import { HIDDEN } from '../common/secrets.js';
import { isId, segmentsOf } from '../rules/routes.js';
import { conceal } from '../throttle/target.js';
import { showSegment } from './urls.js';

const MOST_WORDS = 1000;
/** So many routes that differ in one place are listed as one, with `*` there. */
const LEAST_ALIKE = 3;

/** Stored routes are made of hashes. This turns them back into the words that the panel has seen in URLs. */
export class RouteNames {
  /** By hash, most recently seen last. */
  readonly #words = new Map<string, string>();

  learn({ pathname }: URL): void {
    for (const segment of segmentsOf(pathname)) {
      const hash = isId(segment) ? ':' : conceal(segment);
      this.#words.delete(hash);
      this.#words.set(hash, hash === ':' ? ':id' : showSegment(segment));
    }
    for (const hash of this.#words.keys()) {
      if (this.#words.size <= MOST_WORDS) break;
      this.#words.delete(hash);
    }
  }

  nameAll(routes: string[]): string[] {
    const all = [...new Set(routes)].map((route) => route.split('/'));
    const names = all.map((parts) => {
      const variesAt = (place: number): boolean =>
        all.filter(
          (other) => other.length === parts.length && other.every((part, at) => at === place || part === parts[at]),
        ).length >= LEAST_ALIKE;
      const [method, ...hashes] = parts;
      const words = hashes.map((hash, index) => (variesAt(index + 1) ? '*' : (this.#words.get(hash) ?? HIDDEN)));
      return `${method} /${words.join('/')}`;
    });
    return [...new Set(names)];
  }
}
