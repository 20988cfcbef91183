import { limitedFetch } from 'limited-fetch';
import { mountDevtools } from 'limited-fetch/devtools';

const violations = [];
document.addEventListener('securitypolicyviolation', ({ violatedDirective }) => violations.push(violatedDirective));
mountDevtools(limitedFetch, Object.fromEntries(new URLSearchParams(location.search)));
const panel = document.querySelector('limited-fetch-devtools').shadowRoot;
const texts = (selector) => [...panel.querySelectorAll(selector)].map(({ textContent }) => textContent);
Object.assign(window, { limitedFetch, panel, texts, violations });
