// @vitest-environment jsdom
import { testWithMsw } from './simulated-browser.js';

testWithMsw();
