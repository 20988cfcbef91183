import { limitedFetch } from 'limited-fetch';
import { Suspense } from 'react';

async function Live() {
  const init = process.env.SET_UP.includes('cacheComponents') ? {} : { cache: 'no-store' };
  return <output>{await (await limitedFetch(`${process.env.API_URL}/live`, init)).text()}</output>;
}

export default function Page() {
  return (
    <Suspense>
      <Live />
    </Suspense>
  );
}
