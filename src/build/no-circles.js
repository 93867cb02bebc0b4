// An ESLint rule: no module may lead back to itself by relative imports, even those of types and dynamic ones.
import { readFileSync, statSync } from 'node:fs';
import { dirname, relative, resolve } from 'node:path';
import ts from 'typescript';

function specifierOf(node) {
  if (ts.isImportDeclaration(node) || ts.isExportDeclaration(node)) return node.moduleSpecifier;
  if (ts.isImportTypeNode(node)) return node.argument.literal;
  if (ts.isCallExpression(node) && node.expression.kind === ts.SyntaxKind.ImportKeyword)
    return node.arguments[0];
}

function importsIn(file, text) {
  const source = ts.createSourceFile(file, text, ts.ScriptTarget.Latest);
  const imports = [];
  const visit = (node) => {
    const specifier = specifierOf(node);
    if (specifier && ts.isStringLiteralLike(specifier) && specifier.text.startsWith('.')) {
      const target = resolve(dirname(file), specifier.text.replace(/\.js$/, '.ts'));
      imports.push({ target, start: specifier.getStart(source) });
    }
    ts.forEachChild(node, visit);
  };
  visit(source);
  return imports;
}

/** An editor keeps the rule loaded while files change, so an entry lasts only until its file is modified. */
const graph = new Map();

function importsOf(file) {
  const stats = statSync(file, { throwIfNoEntry: false });
  if (!stats?.isFile()) return [];
  if (graph.get(file)?.modifiedMs !== stats.mtimeMs)
    graph.set(file, { modifiedMs: stats.mtimeMs, imports: importsIn(file, readFileSync(file, 'utf8')) });
  return graph.get(file).imports;
}

/** Breadth first: the loop also visits the routes that it adds. */
function shortestCircle(file, imports) {
  const routes = new Map(imports.map(({ target, start }) => [target, { start, files: [file, target] }]));
  for (const [last, { start, files }] of routes) {
    if (last === file) return { start, files };
    for (const { target } of importsOf(last))
      if (!routes.has(target)) routes.set(target, { start, files: [...files, target] });
  }
}

export const noCircles = {
  meta: { type: 'problem', schema: [], messages: { circle: 'Imports form a circle: {{files}}' } },
  create: ({ filename, cwd, sourceCode, report }) => ({
    Program() {
      const circle = shortestCircle(filename, importsIn(filename, sourceCode.text));
      if (!circle) return;
      const files = circle.files.map((file) => relative(cwd, file)).join(' > ');
      report({ loc: sourceCode.getLocFromIndex(circle.start), messageId: 'circle', data: { files } });
    },
  }),
};
