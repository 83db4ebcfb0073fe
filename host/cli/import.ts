import { InvalidArgumentError, type Command } from 'commander';
import { counted } from '../reporting/words.js';

function parseName(name: string): string {
  if (/^[\p{L}\p{N}_-]+$/u.test(name)) return name;
  throw new InvalidArgumentError('Use letters, digits, "_" and "-".');
}

async function importFile(file: string, options: { out: string; name?: string }): Promise<void> {
  const { importDocument } = await import('../authoring/import.js');
  const { name, folder, services, url = 'https://…', warnings } = await importDocument(file, options.out, options.name);
  for (const { message } of warnings) console.error(`Note: ${message}`);
  console.log(`Wrote  ${folder}: ${counted(services, 'service')}. They need a connection, with its login:\n`);
  console.log(
    `connections:\n  ${/^[\w-]+$/.test(name) ? name : JSON.stringify(name)}: { url: ${JSON.stringify(url)} }`,
  );
}

export function register(program: Command): void {
  program
    .command('import')
    .description("write an API document's services as a bundle of descriptions, to edit by hand")
    .argument('<file>', 'an OpenAPI file or a WSDL')
    .requiredOption('--out <dir>', 'where to write the bundle, as the folder NAME')
    .option('--name <name>', "the name of the bundle, its group and its connection (default: the file's)", parseName)
    .action(importFile);
}
