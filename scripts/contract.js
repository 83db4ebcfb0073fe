// Writes the files that publish the contract: the API report and the JSON Schemas. With --check it only compares.
import fs from 'node:fs';
import { fileURLToPath } from 'node:url';
import { build } from 'esbuild';
import * as prettier from 'prettier';
import ts from 'typescript';
import { z } from 'zod';

process.chdir(fileURLToPath(new URL('..', import.meta.url)));

const ENTRY_POINTS = {
  plugbay: 'dist/host/index.d.ts',
  'plugbay/client': 'dist/host/client/index.d.ts',
  'plugbay/sdk': 'dist/sdk/index.d.ts',
  'plugbay/testing': 'dist/host/testing/index.d.cts',
};

function apiReport() {
  const program = ts.createProgram(Object.values(ENTRY_POINTS), {
    module: ts.ModuleKind.NodeNext,
    types: [],
    noLib: true,
  });
  const checker = program.getTypeChecker();
  const printer = ts.createPrinter({ removeComments: true });
  const sections = Object.entries(ENTRY_POINTS).map(([name, file]) => {
    const declarations = checker
      .getExportsOfModule(checker.getSymbolAtLocation(program.getSourceFile(file)))
      .sort((a, b) => (a.name < b.name ? -1 : 1))
      .flatMap(
        (symbol) => (symbol.flags & ts.SymbolFlags.Alias ? checker.getAliasedSymbol(symbol) : symbol).declarations,
      )
      .map((node) => printer.printNode(ts.EmitHint.Unspecified, node, node.getSourceFile()));
    return `## ${name}\n\n\`\`\`ts\n${declarations.join('\n\n')}\n\`\`\``;
  });
  const intro =
    'All that the package exports. It is kept for ever, so a change here may only add. `npm run contract` writes this file.';
  return [`# API report\n\n${intro}`, ...sections].join('\n\n');
}

async function load(source) {
  const outfile = 'node_modules/.cache/plugbay-schema.mjs';
  await build({ entryPoints: [source], outfile, bundle: true, packages: 'external', format: 'esm', platform: 'node' });
  return import(`../${outfile}?${source}`);
}

/** A value may be a placeholder, which is text that cannot be judged until the host has filled it in. */
function allowPlaceholders(node) {
  for (const child of [...Object.values(node.properties ?? {}), node.items, node.additionalProperties]) {
    if (typeof child === 'object') allowPlaceholders(child);
  }
  if (!['integer', 'boolean'].includes(node.type) && !node.enum && !node.format && !(node.minLength > 1)) return;
  const { description: _, default: __, ...rule } = node;
  for (const key of Object.keys(rule)) delete node[key];
  node.anyOf = [rule, { type: 'string', pattern: '\\$\\{.+\\}' }];
}

/** zod leaves out the default of a value that is converted first. */
function keepDefault({ zodSchema, jsonSchema }) {
  if (zodSchema._zod.def.type === 'default') jsonSchema.default = zodSchema._zod.def.defaultValue;
}

async function configSchema() {
  const schema = z.toJSONSchema((await load('host/config/schema.ts')).configSchema, {
    target: 'draft-7',
    io: 'input',
    override: keepDefault,
  });
  allowPlaceholders(schema);
  return { title: 'Plugbay configuration', ...schema };
}

async function manifestSchema() {
  const { plugbaySchema } = await load('host/framework/manifest/package-schema.ts');
  const name = z
    .union([z.string(), z.record(z.string(), z.string())])
    .describe('Text, or texts by locale. Without one, the bundle joins a group that another provides.');
  const catalog = z.strictObject({
    group: z
      .strictObject({ id: z.string().min(1), name: name.optional() })
      .optional()
      .describe('Default: general.'),
    descriptions: z
      .union([z.string(), z.array(z.string())])
      .optional()
      .describe('File patterns, such as services/*.xml.'),
  });
  const manifest = z.looseObject({
    name: z.string().optional(),
    version: z.string().optional(),
    engines: z
      .looseObject({ plugbay: z.string().optional().describe('The host versions that it runs on.') })
      .optional(),
    plugbay: plugbaySchema.extend({
      settings: z
        .record(z.string(), z.unknown())
        .optional()
        .describe('What an operator gives it, declared as the inputs of defineService are.'),
      catalog: catalog.optional().describe('A catalog, and optionally a group, with no code.'),
    }),
  });
  return { title: "A Plugbay bundle's package.json", ...z.toJSONSchema(manifest, { target: 'draft-7', io: 'input' }) };
}

async function servicesSchema() {
  const { wholeSchema } = await load('bundles/compose/file/schema.ts');
  return {
    title: "Plugbay's NAME.services.yaml",
    ...z.toJSONSchema(wholeSchema(), { target: 'draft-7', io: 'input' }),
  };
}

const files = {
  'sdk/api-report.md': apiReport(),
  'docs/schemas/configuration.json': JSON.stringify(await configSchema()),
  'docs/schemas/services.json': JSON.stringify(await servicesSchema()),
  'docs/schemas/manifest.json': JSON.stringify(await manifestSchema()),
};
for (const [file, raw] of Object.entries(files)) {
  const text = await prettier.format(raw, { ...(await prettier.resolveConfig(file)), filepath: file });
  if (!process.argv.includes('--check')) {
    fs.writeFileSync(file, text);
  } else if (fs.readFileSync(file, 'utf8') !== text) {
    console.error(
      `${file} no longer matches the source. If the change keeps old users working, run "npm run contract".`,
    );
    process.exitCode = 1;
  }
}
