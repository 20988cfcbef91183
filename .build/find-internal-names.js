// Finds the properties that may have any name. `npm run names` writes them to internal-names.txt.
import { writeFileSync } from 'node:fs';
import { fileURLToPath } from 'node:url';
import ts from 'typescript';

/** Types with this tag are stored, or are shared with other copies of the library. */
const KEEP_TAG = 'keepNames';

/** The names that the two clients use most get the shortest forms. */
const weightOf = ({ fileName }) => Number(!/src\/(devtools|limiter|redis|framework)\//.test(fileName));

const isOurs = ({ fileName }) => !fileName.includes('node_modules');

/** Adds the properties of a type, and of all the types that it leads to. */
function keepAll(checker, type, kept, seen) {
  if (!type || seen.has(type)) return;
  seen.add(type);
  const visit = (each) => keepAll(checker, each, kept, seen);
  [...(type.types ?? []), ...(type.aliasTypeArguments ?? []), ...(type.resolvedTypeArguments ?? [])].forEach(visit);
  if (
    type.symbol?.declarations?.some((each) => !isOurs(each.getSourceFile())) &&
    !(type.objectFlags & ts.ObjectFlags.Mapped)
  ) {
    if (type.objectFlags & ts.ObjectFlags.Reference) checker.getTypeArguments(type).forEach(visit);
    return;
  }
  if (!(type.flags & ts.TypeFlags.Object)) return;
  for (const property of type.getProperties()) {
    kept.add(property.name);
    visit(checker.getTypeOfSymbol(property));
  }
  for (const index of checker.getIndexInfosOfType(type)) visit(index.type);
  for (const signature of [...type.getCallSignatures(), ...type.getConstructSignatures()]) {
    for (const parameter of signature.parameters) visit(checker.getTypeOfSymbol(parameter));
    visit(signature.getReturnType());
  }
}

export function findInternalNames() {
  const { config } = ts.readConfigFile('tsconfig.json', ts.sys.readFile);
  const { fileNames, options } = ts.parseJsonConfigFileContent({ ...config, include: ['src'] }, ts.sys, '.');
  const program = ts.createProgram(fileNames, { ...options, types: [] });
  const checker = program.getTypeChecker();
  const [declared, kept, seen, uses] = [new Set(), new Set(), new Set(), new Map()];
  for (const file of program.getSourceFiles()) {
    const isEntry = isOurs(file) && /(?<!framework\/)index\.ts$/.test(file.fileName);
    for (const each of isEntry ? checker.getExportsOfModule(checker.getSymbolAtLocation(file)) : []) {
      const symbol = each.flags & ts.SymbolFlags.Alias ? checker.getAliasedSymbol(each) : each;
      for (const type of [checker.getTypeOfSymbol(symbol), checker.getDeclaredTypeOfSymbol(symbol)])
        keepAll(checker, type, kept, seen);
    }
    const visit = (node) => {
      const isMember = (ts.isTypeElement(node) || ts.isClassElement(node)) && node.name && ts.isIdentifier(node.name);
      if (isMember && !isOurs(file)) kept.add(node.name.text);
      // A member of a type without a name may be another library's.
      else if (isMember && node.parent.name) declared.add(node.name.text);
      if (isOurs(file)) {
        // A name in a string would not be shortened with the others. The testing entry also acts on other versions.
        if (ts.isStringLiteralLike(node) || (ts.isIdentifier(node) && file.fileName.includes('/testing/')))
          kept.add(node.text);
        if (ts.isIdentifier(node)) uses.set(node.text, (uses.get(node.text) ?? 0) + weightOf(file));
        if (ts.getJSDocTags(node).some(({ tagName }) => tagName.text === KEEP_TAG)) {
          if (isMember) kept.add(node.name.text);
          keepAll(checker, checker.getTypeAtLocation(node), kept, seen);
        }
      }
      ts.forEachChild(node, visit);
    };
    visit(file);
  }
  return [...declared].filter((name) => !kept.has(name)).sort((a, b) => uses.get(b) - uses.get(a) || (a < b ? -1 : 1));
}

if (process.argv[1] === fileURLToPath(import.meta.url)) {
  writeFileSync(new URL('internal-names.txt', import.meta.url), `${findInternalNames().join('\n')}\n`);
}
