import { byId, element } from './dom.js';

export function showSandboxNotes(): void {
  byId('live-note').hidden = true;
  byId('sandbox-note').hidden = false;
  byId<HTMLInputElement>('user').placeholder = 'sample-user';
  byId('token-help').replaceChildren(
    'The sandbox accepts ',
    element('code', '', 'sample-token'),
    ', which raises the quota to 5,000.',
  );
}
