import { revalidateTag } from 'next/cache';
import { follow } from '../../calls.js';

export async function GET(request) {
  return new Response(`<output>${await follow(request.nextUrl.searchParams.get('plan'))}</output>`);
}

export async function DELETE(request) {
  revalidateTag(await request.text(), { expire: 0 });
  return new Response();
}
