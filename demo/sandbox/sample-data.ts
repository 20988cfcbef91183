import type { Bytes, Repository } from '../github.js';

export interface Sample {
  repository: Repository;
  bytes: Bytes;
  status: number;
}

const STACKS = [
  ['TypeScript', 'CSS', 'HTML'],
  ['Rust', 'Shell'],
  ['Python', 'Dockerfile'],
  ['TypeScript', 'JavaScript'],
  ['Go', 'Makefile'],
  ['Rust', 'C'],
  [],
];
const FAILURES: Record<number, number> = { 12: 404, 23: 451, 34: 403 };

function samples(owner: string, length: number): Sample[] {
  return Array.from({ length }, (_, index) => {
    const name = `sample-${index + 1}`;
    const stack = STACKS[index % STACKS.length] ?? [];
    const size = 20_000 + ((index * 7919) % 60_000);
    return {
      repository: {
        name,
        full_name: `${owner}/${name}`,
        description: 'Sample data',
        language: stack[0] ?? null,
        fork: index % 10 === 9,
      },
      bytes: Object.fromEntries(stack.map((language, rank) => [language, Math.round(size / 4 ** rank)])),
      status: FAILURES[index] ?? 200,
    };
  });
}

export const ACCOUNTS = [
  { id: 1, login: 'sample-user', samples: samples('sample-user', 58) },
  { id: 2, login: 'sample-org', samples: samples('sample-org', 130) },
  { id: 3, login: 'sample-empty', samples: [] },
];
