const keyOf = (clientName: string): string => `limited-fetch:${clientName}:devtools`;

export function wasFolded(page: Document, clientName: string): boolean {
  try {
    return page.defaultView?.localStorage.getItem(keyOf(clientName)) === 'folded';
  } catch {
    // Even looking at `localStorage` throws in a sandboxed frame, or where site data is blocked.
    return false;
  }
}

export function rememberFolded(page: Document, clientName: string, isFolded: boolean): void {
  try {
    const storage = page.defaultView?.localStorage;
    if (isFolded) storage?.setItem(keyOf(clientName), 'folded');
    else storage?.removeItem(keyOf(clientName));
  } catch {
    // Storage is blocked or full, which costs only the memory of this choice.
  }
}
