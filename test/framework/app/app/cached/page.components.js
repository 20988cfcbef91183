import { limitedFetch } from 'limited-fetch';

export default async function Page() {
  'use cache';
  return <output>{await (await limitedFetch(`${process.env.API_URL}/cached/busy`)).text()}</output>;
}
