import { relative } from 'node:path';
import ts from 'typescript';
import { browsersWithout, createFeatureFinder } from './floor-features.js';

const { SyntaxKind } = ts;
const { config } = ts.readConfigFile('tsconfig.json', ts.sys.readFile);
const { options } = ts.convertCompilerOptionsFromJson(
  // With every API that TypeScript knows, so that none goes unrecognised.
  { ...config.compilerOptions, lib: ['ESNext', 'DOM', 'DOM.Iterable', 'DOM.AsyncIterable'], types: [] },
  '.',
);

const operatorOf = (node) => ts.isBinaryExpression(node) && node.operatorToken.getText();
const isNot = (node) => ts.isPrefixUnaryExpression(node) && node.operator === SyntaxKind.ExclamationToken;
const isWrapper = (node) =>
  ts.isParenthesizedExpression(node) || ts.isAsExpression(node) || ts.isNonNullExpression(node);
const isAccess = (node) => ts.isPropertyAccessExpression(node) || ts.isElementAccessExpression(node);
/** A browser that cannot parse one of these runs none of the file, so no guard helps. */
const isSyntax = (node) => ts.isRegularExpressionLiteral(node) || ts.isClassStaticBlockDeclaration(node);
const exits = (node) =>
  !!node &&
  (ts.isBlock(node) ? exits(node.statements.at(-1)) : ts.isReturnStatement(node) || ts.isThrowStatement(node));

/** Whether the code only asks if the feature is there, or copes in place with its being undefined. */
function isProbe(node) {
  if (operatorOf(node) === 'in') return true;
  if (ts.isBindingElement(node)) return !!node.initializer;
  const { parent } = node;
  if (ts.isTypeOfExpression(parent)) return true;
  // A missing global throws when it is read, and a call is a use.
  return isAccess(node) && toleratesUndefined(node);
}

function toleratesUndefined(node) {
  const { parent } = node;
  const isLastChoice = ['&&', '||', '??'].includes(operatorOf(parent)) && parent.right === node;
  if (isWrapper(parent) || isLastChoice) return toleratesUndefined(parent);
  return (
    (parent.questionDotToken && parent.expression === node) ||
    isNot(parent) ||
    ts.isIfStatement(parent) ||
    parent.condition === node ||
    (['&&', '||', '??', '===', '!=='].includes(operatorOf(parent)) && parent.left === node)
  );
}

function createGuardFinder(featuresOf) {
  /** Whether the feature must be there when the condition has this outcome. */
  function proves(condition, outcome, feature) {
    if (isWrapper(condition)) return proves(condition.expression, outcome, feature);
    if (isNot(condition)) return proves(condition.operand, !outcome, feature);
    const { left, right } = condition;
    const operator = operatorOf(condition);
    if (operator === (outcome ? '&&' : '||')) return [left, right].some((side) => proves(side, outcome, feature));
    if (operator === '===' || operator === '!==') {
      const meansPresent = (operator === '===') !== right.getText().includes('undefined');
      return proves(ts.isTypeOfExpression(left) ? left.expression : left, outcome === meansPresent, feature);
    }
    return outcome && featuresOf(condition).some((tested) => `${feature}.`.startsWith(`${tested}.`));
  }

  function guards(parent, child, feature) {
    // A wider `try` is there for other errors, and would turn a missing API into a failure.
    if (ts.isTryStatement(parent))
      return child === parent.tryBlock && !!parent.catchClause && child.statements.length === 1;
    if (ts.isIfStatement(parent))
      return child !== parent.expression && proves(parent.expression, child === parent.thenStatement, feature);
    if (ts.isConditionalExpression(parent))
      return child !== parent.condition && proves(parent.condition, child === parent.whenTrue, feature);
    if (['&&', '||'].includes(operatorOf(parent)))
      return child === parent.right && proves(parent.left, operatorOf(parent) === '&&', feature);
    const earlier = parent.statements?.slice(0, parent.statements.indexOf(child)) ?? [];
    return earlier.some(
      (each) => ts.isIfStatement(each) && exits(each.thenStatement) && proves(each.expression, false, feature),
    );
  }

  return (node, feature) =>
    isProbe(node) || !!ts.findAncestor(node, (child) => !!child.parent && guards(child.parent, child, feature));
}

/**
 * Each unguarded use, in these TypeScript files, of a feature that a browser in `browserslist` lacks. Where a missing
 * feature does no harm, a comment `// Past the floor: <why it is safe>` on the line above allows it.
 */
export function usesPastFloor(paths) {
  const program = ts.createProgram(paths, options);
  const featuresOf = createFeatureFinder(program);
  const isGuarded = createGuardFinder(featuresOf);
  const uses = [];
  for (const file of paths.map((path) => program.getSourceFile(path))) {
    const lines = file.text.split('\n');
    const visit = (node) => {
      if (ts.isInterfaceDeclaration(node) || (ts.isTypeNode(node) && !ts.isExpressionWithTypeArguments(node))) return;
      for (const feature of new Set(featuresOf(node))) {
        const missingIn = browsersWithout(feature);
        if (!missingIn.length || (!isSyntax(node) && isGuarded(node, feature))) continue;
        const { line } = file.getLineAndCharacterOfPosition((node.name ?? node).getStart());
        if (/\/\/ Past the floor: \S/.test(lines[line - 1])) continue;
        uses.push({ file: relative('.', file.fileName), line: line + 1, feature, missingIn });
      }
      ts.forEachChild(node, visit);
    };
    ts.forEachChild(file, visit);
  }
  return uses;
}
