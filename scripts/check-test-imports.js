// Part of `npm run typecheck`. Tests carry no annotations, so only their imports are checked: TypeScript must find
// each file, and each name in it.
import path from 'node:path';
import ts from 'typescript';

const { config } = ts.readConfigFile('tsconfig.json', ts.sys.readFile);
const { options, fileNames } = ts.parseJsonConfigFileContent({ ...config, include: ['test'] }, ts.sys, process.cwd());
const program = ts.createProgram(fileNames, { ...options, allowJs: true });
const checker = program.getTypeChecker();

const isMissing = (symbol) => checker.isUnknownSymbol(checker.getAliasedSymbol(symbol));

/** The names that an import or a re-export takes from its module. */
function namesIn({ importClause, exportClause }) {
  const list = importClause?.namedBindings ?? exportClause;
  return [importClause?.name, ...(list?.elements ?? []).map(({ name }) => name)].filter(Boolean);
}

function check(node, file) {
  const isImportCall = ts.isCallExpression(node) && node.expression.kind === ts.SyntaxKind.ImportKeyword;
  const specifier = isImportCall ? node.arguments[0] : node.moduleSpecifier;
  // Packages are left out, since some that the tests use have no types.
  if (specifier && ts.isStringLiteral(specifier) && /^(\.|plugbay\/)/.test(specifier.text)) {
    const { line } = file.getLineAndCharacterOfPosition(node.getStart(file));
    const fail = (cause) => {
      console.error(`${path.relative('.', file.fileName)}:${line + 1}: ${cause}`);
      process.exitCode = 1;
    };
    if (!ts.resolveModuleName(specifier.text, file.fileName, program.getCompilerOptions(), ts.sys).resolvedModule)
      return fail(`There is no file "${specifier.text}".`);
    for (const name of namesIn(node))
      if (isMissing(checker.getSymbolAtLocation(name)))
        fail(`"${specifier.text}" does not export "${(name.parent.propertyName ?? name).text}".`);
  }
  ts.forEachChild(node, (child) => check(child, file));
}

for (const file of fileNames.map((name) => program.getSourceFile(name))) check(file, file);
