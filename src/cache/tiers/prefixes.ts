// The browser's own cache sits under this one. Marks are prefixes of the keys that it must not answer unchecked.

const MOST_MARKS = 100;

export function isMarked(marks: string[], key: string): boolean {
  return marks.some((mark) => key.startsWith(mark));
}

/** When there are too many marks they widen, to whole origins and then to everything. */
export function addMark(marks: string[], prefix: string): string[] {
  if (isMarked(marks, prefix)) return marks;
  const all = [...marks.filter((mark) => !mark.startsWith(prefix)), prefix];
  if (all.length <= MOST_MARKS) return all;
  const origins = [...new Set(all.map((mark) => mark.split('/', 3).join('/')))];
  return origins.length <= MOST_MARKS / 2 ? origins : [''];
}
