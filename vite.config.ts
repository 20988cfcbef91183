import { cpSync, readFileSync, writeFileSync } from 'node:fs';
import { dirname, resolve } from 'node:path';
import { fileURLToPath } from 'node:url';
import * as linguist from 'linguist-languages';
import { defineConfig, type Plugin, type ViteUserConfig } from 'vitest/config';

/** CommonJS needs its own copy of the declarations, in a folder that is marked as CommonJS. */
const commonJsTypes = {
  name: 'commonjs-types',
  closeBundle(): void {
    cpSync('dist/types', 'dist/types-cjs', { recursive: true });
    writeFileSync('dist/types-cjs/package.json', '{ "type": "commonjs" }\n');
  },
};

const colours = Object.values(linguist).flatMap((each) => ('color' in each ? [[each.name, each.color]] : []));

/** The package's entries besides the main one. Each is the index of the folder of its name. */
const entries = Object.keys(JSON.parse(readFileSync('package.json', 'utf8')).typesVersions['*']);

/**
 * A resolver that ignores `exports`, as Jest 27 and Metro 0.81 do, looks for a file of the entry's name. A folder with
 * a package.json would not do: Metro prefers that even to `exports`, and would mix CommonJS with the ES modules.
 */
const entryStubs: Plugin = {
  name: 'entry-stubs',
  closeBundle(): void {
    for (const entry of entries) {
      writeFileSync(`${entry}.js`, `module.exports = require('./dist/${entry}/index.cjs');\n`);
    }
  },
};

const sourceOf = (name: string): string => fileURLToPath(new URL(`src/${name}.ts`, import.meta.url));
const indexOf = (folder: string): string => sourceOf(`${folder}/index`);

/** The modules that only a server needs. Beside each lies a `.browser.ts` that does nothing. */
const SERVER_MODULES = ['framework/index', 'call/visitor', 'cache/revalidation'];

/** Keeps server code out of a build for browsers. */
const withoutServerModules = (mode: string): Plugin => ({
  name: 'without-server-modules',
  enforce: 'pre',
  resolveId(id, importer) {
    const path = importer && resolve(dirname(importer), id.replace(/\.js$/, '.ts'));
    const name = SERVER_MODULES.find((each) => sourceOf(each) === path);
    if (!name) return;
    const { consumer, build } = this.environment.config;
    // A module that is one file may be loaded in workerd too.
    const isOneModule = mode !== 'browser-library' && build.lib && build.lib.formats?.includes('es');
    if (name !== 'framework/index' && isOneModule) return;
    if (consumer === 'client') return sourceOf(`${name}.browser`);
  },
});

/**
 * Naming the browsers instead would rewrite every private field, for the sake of static blocks alone. So the little of
 * ES2022 that they lack is forbidden in the source, by test/package/floor.test.js.
 */
const target = 'es2022';

const scriptTag = (entry: string, name: string, file: string): ViteUserConfig => ({
  build: { target, emptyOutDir: false, sourcemap: true, lib: { entry, formats: ['iife'], name, fileName: () => file } },
});

/** Every entry, with one unminified file for each module of the source. */
const library = (outDir: string): ViteUserConfig => ({
  build: {
    target,
    outDir,
    minify: false,
    emptyOutDir: false,
    lib: { entry: ['.', ...entries].map(indexOf), formats: ['es', 'cjs'] },
    rolldownOptions: {
      external: ['idb-keyval'],
      output: { exports: 'named', preserveModules: true, topLevelVar: false },
    },
  },
});

const builds: Record<string, ViteUserConfig> = {
  library: { ...library('dist'), plugins: [commonJsTypes, entryStubs] },
  'browser-library': library('dist/browser'),
  'script-tag': scriptTag('src/script-tag.ts', 'limitedFetch', 'limited-fetch.min.js'),
  'script-module': {
    build: {
      target,
      emptyOutDir: false,
      sourcemap: true,
      lib: { entry: 'src/index.ts', formats: ['es'], fileName: () => 'limited-fetch.esm.min.js' },
      rolldownOptions: { output: { minify: true } },
    },
  },
  'lite-script-tag': scriptTag('src/lite/script-tag.ts', 'limitedFetch', 'limited-fetch.lite.min.js'),
  'limiter-script-tag': scriptTag('src/limiter/index.ts', 'limitedFetchLimiter', 'limiter.min.js'),
};

const PACKAGES = '**/node_modules/**';
/** Tests that need a browser, a server or a build. The others run on a fake clock. */
const REAL_TESTS = ['test/{browser,docs,package}/*.test.js', 'test/**/*.real.test.js'];
/** Those of them that count arrivals at a server by the second, and so need the machine to themselves. */
const RATE_TESTS = [
  'test/browser/{tabs,dashboard,main-job,indexeddb-failures,limited-servers}.test.js',
  'test/redis/processes.real.test.js',
];
const real = {
  globalSetup: 'test/support/global-setup.js',
  testTimeout: 60_000,
  hookTimeout: 120_000,
  // A busy machine can stall for longer than the default second.
  expect: { poll: { timeout: 10_000 } },
};
/** Seeded runs against models of servers, which take a few seconds each. */
const SIMULATIONS = ['test/learned/*.test.js', 'test/client/model-server.test.js', 'test/scorecard/*.test.js'];

export default defineConfig(({ mode }) => ({
  base: './',
  define: { LANGUAGE_COLOURS: JSON.stringify(colours) },
  resolve: {
    alias: {
      ...Object.fromEntries(entries.map((entry) => [`limited-fetch/${entry}`, indexOf(entry)])),
      'limited-fetch': indexOf('.'),
    },
  },
  build: { target, outDir: 'dist-demo' },
  ...builds[mode],
  plugins: [mode !== 'library' && withoutServerModules(mode), builds[mode]?.plugins],
  test: {
    // By default one core is left idle, which on two cores is half.
    maxWorkers: '100%',
    projects: [
      {
        extends: true,
        test: {
          name: 'unit',
          exclude: [...REAL_TESTS, ...SIMULATIONS, PACKAGES],
          include: ['test/**/*.test.js'],
          testTimeout: 30_000,
        },
      },
      { extends: true, test: { name: 'simulation', include: SIMULATIONS, testTimeout: 60_000 } },
      {
        extends: true,
        test: {
          ...real,
          name: 'real',
          include: REAL_TESTS,
          exclude: [...RATE_TESTS, PACKAGES],
          sequence: { groupOrder: 1 },
          maxWorkers: 2,
        },
      },
      {
        extends: true,
        test: { ...real, name: 'rates', include: RATE_TESTS, sequence: { groupOrder: 2 }, fileParallelism: false },
      },
    ],
  },
}));
