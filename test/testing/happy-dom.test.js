// @vitest-environment happy-dom
import { testWithMsw } from './simulated-browser.js';

testWithMsw();
