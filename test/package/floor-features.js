import { createRequire } from 'node:module';
import ts from 'typescript';

const require = createRequire(import.meta.url);
const compat = require('@mdn/browser-compat-data');

/** The oldest version of each supported browser, under MDN's name for it. */
const FLOOR = require('../../package.json').browserslist.map((query) =>
  query.replace('ios_saf', 'safari_ios').split(' >= '),
);

const REGEXP_FEATURES = [
  [/\(\?<[=!]/, 'regular_expressions.lookbehind_assertion'],
  [/\(\?[ims-]+:/, 'regular_expressions.modifier'],
];

const dataOf = (feature) => feature.split('.').reduce((data, key) => data?.[key], compat)?.__compat;
const firstKnown = (features) => features.filter(dataOf).slice(0, 1);
const isAtMost = (version, floor) => version.replace('≤', '').localeCompare(floor, 'en', { numeric: true }) <= 0;

/** The browsers of the floor that lack a feature, which is a path in MDN's data. */
export function browsersWithout(feature) {
  const lacks = ([browser, floor]) => {
    const ranges = [dataOf(feature).support[browser]]
      .flat()
      .filter((range) => !range.flags && !range.prefix && !range.alternative_name);
    const coversFloor = ({ version_added: added, version_removed: removed }) =>
      added && isAtMost(added, floor) && !(removed && isAtMost(removed, floor));
    return !ranges.some(coversFloor) || ranges.every((range) => range.version_removed);
  };
  // Where a whole interface is missing, the fault is in the code that makes an instance, and not in each use of it.
  const owner = feature.match(/^(api\.[A-Z]\w+)\./)?.[1];
  const hasOwner = (entry) => !owner || !browsersWithout(owner).includes(entry);
  return FLOOR.filter(lacks)
    .map((entry) => entry.join(' '))
    .filter(hasOwner);
}

function membersOf(owner, name) {
  const builtin = owner.replace(/^Readonly|Constructor$|(?<=Iterator)Object(Constructor)?$/g, '');
  const shared = /\d(Clamped)?Array$/.test(builtin) ? [`javascript.builtins.TypedArray.${name}`] : [];
  return [`api.${owner}.${name}`, `javascript.builtins.${builtin}.${name}`, ...shared];
}

const globalsNamed = (name) => [`api.${name}`, `javascript.builtins.${name}`, `api.Window.${name}`];

/** Gives the function that names the platform features that a node of this program uses. */
export function createFeatureFinder(program) {
  const checker = program.getTypeChecker();
  const isPlatform = (node) => program.isSourceFileDefaultLibrary(node.getSourceFile());
  const typeOf = (node) => checker.getTypeAtLocation(node);
  const alternatives = (type) => (type.isUnion() ? type.types : [type]);
  const lineage = (type) => [type.symbol?.name ?? '', ...((type.target ?? type).getBaseTypes() ?? []).flatMap(lineage)];

  function ofSymbol(symbol, receiver) {
    const declaration = symbol?.declarations?.find(isPlatform);
    if (!declaration) return [];
    const { name } = symbol;
    const { parent } = declaration;
    if (ts.isTypeLiteralNode(parent)) return firstKnown([`api.${parent.parent.name?.text}.${name}_static`]);
    if (ts.isInterfaceDeclaration(parent)) {
      // A mixin such as Body has no entry of its own, so the receiver's type is tried first.
      const owners = [...(receiver ? lineage(receiver) : []), parent.name.text];
      const asGlobal = /^Window/.test(parent.name.text) ? globalsNamed(name) : [];
      return firstKnown([...owners.flatMap((owner) => membersOf(owner, name)), ...asGlobal]);
    }
    const namespace = ts.findAncestor(parent, ts.isModuleDeclaration)?.name.text;
    return firstKnown(
      namespace && namespace !== 'global'
        ? [`api.${namespace}.${name}_static`, ...membersOf(namespace, name)]
        : globalsNamed(name),
    );
  }

  const receiversOf = (node) =>
    alternatives(checker.getNonNullableType(typeOf(node))).map((type) => checker.getApparentType(type));
  const ofMember = (node, name) => receiversOf(node).flatMap((type) => ofSymbol(type.getProperty(name), type));
  const ofProtocol = (node, name) =>
    receiversOf(node).flatMap((type) => firstKnown(lineage(type).map((owner) => `api.${owner}.@@${name}`)));
  const ofKeys = (node, key) =>
    alternatives(typeOf(key)).flatMap((type) => (type.isStringLiteral() ? ofMember(node, type.value) : []));

  function ofPattern(pattern, flags = '') {
    const found = REGEXP_FEATURES.filter(([syntax]) => syntax.test(pattern.replace(/\\./g, '_'))).map(
      ([, name]) => name,
    );
    return [...found, ...(flags.includes('v') ? ['builtins.RegExp.unicodeSets'] : [])].map(
      (name) => `javascript.${name}`,
    );
  }

  function ofArguments(call) {
    const callee = call.expression.getText();
    const given = [...(call.arguments ?? [])];
    if (callee === 'RegExp') return ofPattern(...given.map((argument) => typeOf(argument).value ?? ''));
    const options = given.flatMap((argument) => (ts.isObjectLiteralExpression(argument) ? argument.properties : []));
    if (callee === 'ReadableStream' && options.some((option) => /^type: .bytes/.test(option.getText()))) {
      return ['api.ReadableByteStreamController'];
    }
    const functions = featuresOf(call.expression).map((path) =>
      ts.isNewExpression(call) ? `${path}.${callee}` : path,
    );
    return functions.flatMap((path) =>
      options.flatMap(({ name }) =>
        firstKnown([
          `${path}.options_parameter.${name?.text}`,
          `${path}.options_${name?.text}_parameter`,
          `${path}.options_parameter.options_${name?.text}_parameter`,
        ]),
      ),
    );
  }

  function featuresOf(node) {
    if (ts.isPropertyAccessExpression(node)) return ofMember(node.expression, node.name.text);
    if (ts.isElementAccessExpression(node)) return ofKeys(node.expression, node.argumentExpression);
    if (ts.isBinaryExpression(node) && node.operatorToken.kind === ts.SyntaxKind.InKeyword)
      return ofKeys(node.right, node.left);
    if (ts.isBindingElement(node) && ts.isObjectBindingPattern(node.parent))
      return ofMember(node.parent, (node.propertyName ?? node.name).getText());
    if (ts.isShorthandPropertyAssignment(node)) return ofSymbol(checker.getShorthandAssignmentValueSymbol(node));
    if (ts.isIdentifier(node) && node.parent.name !== node && node.parent.propertyName !== node)
      return ofSymbol(checker.getSymbolAtLocation(node));
    if (ts.isForOfStatement(node))
      return ofProtocol(node.expression, node.awaitModifier ? 'asyncIterator' : 'iterator');
    if (ts.isSpreadElement(node)) return ofProtocol(node.expression, 'iterator');
    if (ts.isClassStaticBlockDeclaration(node)) return ['javascript.classes.static.initialization_blocks'];
    if (ts.isRegularExpressionLiteral(node)) return ofPattern(node.text, node.text.split('/').at(-1));
    if (ts.isCallExpression(node) || ts.isNewExpression(node)) return ofArguments(node);
    return [];
  }

  return featuresOf;
}
