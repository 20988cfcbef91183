/** The account in what people type or paste: a name, `@name`, or a GitHub URL. */
export function parseName(text: string): string | undefined {
  const [name = ''] = text
    .trim()
    .toLowerCase()
    .replace(/^(?:(?:https?:\/\/)?(?:www\.)?github\.com\/(?:orgs\/|users\/)?|git@github\.com:|@)/, '')
    .split(/[/?#]/);
  return /^[\w-]{1,39}$/.test(name) ? name : undefined;
}
