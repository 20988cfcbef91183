import { posix } from 'node:path';
import ts from 'typescript';

/** The other folders that each folder of src/ may import. A new folder needs a row. */
const MAY_IMPORT = {
  common: [],
  headers: ['common'],
  rules: ['common', 'headers'],
  scheduler: ['common'],
  learned: ['common', 'headers', 'rules', 'scheduler'],
  storage: ['common', 'scheduler', 'learned'],
  call: ['common', 'headers', 'rules', 'scheduler'],
  throttle: ['common', 'headers', 'rules', 'scheduler', 'learned', 'call'],
  cache: ['common', 'headers', 'rules', 'call', 'storage'],
  framework: ['common', 'headers', 'rules', 'call'],
  client: ['common', 'headers', 'rules', 'scheduler', 'storage', 'call', 'throttle', 'cache', 'framework'],
  lite: ['common', 'headers', 'rules', 'scheduler', 'storage', 'call'],
  testing: ['scheduler', 'throttle', 'client'],
  devtools: ['common', 'rules', 'scheduler', 'learned', 'storage', 'call', 'throttle', 'cache', 'client'],
  limiter: ['common', 'scheduler', 'storage'],
  redis: ['common', 'scheduler', 'learned', 'storage', 'client'],
};

/** Files that only these files and folders may import. */
const ONLY_IMPORTED_BY = {
  'call/send-gate.ts': ['call/call.ts', 'cache/', 'throttle/layer.ts'],
};

/** Undefined for the entry files at the top of src/. They may import any folder, and no folder may import them. */
const folderOf = (file) => (file.includes('/') ? file.split('/')[0] : undefined);

/** The project's files that this one imports, in any form: values, types, re-exports and `import()`. */
function importsOf(file, code) {
  const specifiers = [];
  function visit(node) {
    const isDynamic = ts.isCallExpression(node) && node.expression.kind === ts.SyntaxKind.ImportKeyword;
    const specifier = isDynamic
      ? node.arguments[0]
      : ts.isImportTypeNode(node)
        ? node.argument.literal
        : node.moduleSpecifier;
    if (specifier?.text) specifiers.push(specifier.text);
    ts.forEachChild(node, visit);
  }
  visit(ts.createSourceFile(file, code, ts.ScriptTarget.Latest));
  return specifiers.flatMap((specifier) => {
    if (specifier.startsWith('.')) return posix.join(posix.dirname(file), specifier).replace(/\.js$/, '.ts');
    const [name, ...entry] = specifier.split('/');
    return name === 'limited-fetch' ? posix.join(...entry, 'index.ts') : [];
  });
}

function mayImport(file, target) {
  const importers = ONLY_IMPORTED_BY[target];
  if (importers && !importers.some((start) => file.startsWith(start))) return false;
  const [from, to] = [folderOf(file), folderOf(target)];
  return !from || from === to || !!MAY_IMPORT[from]?.includes(to);
}

function cyclesIn(graph) {
  const cycles = [];
  const done = new Set();
  function visit(file, path) {
    if (path.includes(file)) cycles.push([...path.slice(path.indexOf(file)), file]);
    else if (!done.has(file)) {
      for (const target of graph.get(file) ?? []) visit(target, [...path, file]);
      done.add(file);
    }
  }
  for (const file of graph.keys()) visit(file, []);
  return cycles;
}

/** Takes each file's code by its path in src/, and gives a sentence for each rule that is broken. */
export function importProblems(sources) {
  const graph = new Map(Object.entries(sources).map(([file, code]) => [file, new Set(importsOf(file, code))]));
  const problems = [];
  for (const [file, targets] of graph) {
    const folder = folderOf(file);
    if (folder && !Object.hasOwn(MAY_IMPORT, folder)) problems.push(`${file} is in a folder that the table lacks`);
    for (const target of targets) {
      if (!graph.has(target)) problems.push(`${file} imports ${target}, which is no file of src/`);
      else if (!mayImport(file, target)) problems.push(`${file} may not import ${target}`);
    }
  }
  for (const file of Object.keys(ONLY_IMPORTED_BY))
    if (!graph.has(file)) problems.push(`${file} has a rule but is gone`);
  return [...problems, ...cyclesIn(graph).map((cycle) => `Cycle: ${cycle.join(' -> ')}`)];
}
