export interface Query {
  user: string;
  count: number;
  forks: boolean;
}

const COUNTS = [10, 50, 100, 200];

export function readQuery(search: string): Query {
  const parameters = new URLSearchParams(search);
  const count = Number(parameters.get('count'));
  return {
    user: parameters.get('user') ?? '',
    count: COUNTS.includes(count) ? count : 50,
    forks: parameters.has('forks'),
  };
}

export function writeQuery({ user, count, forks }: Query, sandbox: boolean): string {
  const parts = [
    sandbox && 'sandbox',
    `user=${encodeURIComponent(user)}`,
    count !== 50 && `count=${count}`,
    forks && 'forks',
  ];
  return `?${parts.filter(Boolean).join('&')}`;
}
