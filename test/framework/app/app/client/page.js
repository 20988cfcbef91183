'use client';
import { limitedFetch } from 'limited-fetch';

export default function Page() {
  return <button type="button" onClick={() => limitedFetch('/route')} />;
}
