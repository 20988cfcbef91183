import { type Bytes, listRepositories, type Repository, readLanguages, type Session } from './github.js';
import { repositoryProblem } from './problems.js';
import type { Query } from './query.js';

export interface Row {
  repository: Repository;
  bytes?: Bytes;
  problem?: string;
}

/** Reports the list first, then again as each repository's languages arrive. */
export async function lookUp(
  session: Session,
  query: Query,
  signal: AbortSignal,
  report: (rows: Row[]) => void,
): Promise<Row[]> {
  let rows: Row[] = [];
  for await (const repositories of listRepositories(session, query, signal)) {
    signal.throwIfAborted();
    rows = repositories.map((repository) => ({ repository }));
    report(rows);
  }
  await Promise.all(
    rows.map(async (row) => {
      try {
        row.bytes = await readLanguages(session, row.repository, signal);
      } catch (error) {
        row.problem = repositoryProblem(error);
      }
      signal.throwIfAborted();
      report(rows);
    }),
  );
  return rows;
}
