import { createLimitedFetch } from 'limited-fetch';

const api = createLimitedFetch({ name: 'static', minInterval: 300 });

export const generateStaticParams = () => [{ id: 'a' }, { id: 'b' }, { id: 'busy' }];

export default async function Page({ params }) {
  const response = await api(`${process.env.API_URL}/static/${(await params).id}`, { next: { revalidate: 3600 } });
  return <output>{await response.text()}</output>;
}
