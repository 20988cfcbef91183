import { Suspense } from 'react';
import { follow } from '../../calls.js';

async function Results({ searchParams }) {
  return <output>{await follow((await searchParams).plan).catch((error) => error.name)}</output>;
}

export default function Page({ searchParams }) {
  return (
    <Suspense>
      <Results searchParams={searchParams} />
    </Suspense>
  );
}
