import fs from 'node:fs/promises';
import { buffer } from 'node:stream/consumers';
import type { Command } from 'commander';
import type { ServiceSketch } from '../authoring/from-sample/generate.js';

async function readSample(flag: string, file: string): Promise<string> {
  const { decodeText } = await import('../../sdk/index.js');
  try {
    return decodeText(await (file === '-' ? buffer(process.stdin) : fs.readFile(file)));
  } catch (cause) {
    throw new Error(`${flag} ${file} cannot be read (${(cause as Error).message}). Name a JSON file.`, { cause });
  }
}

export function register(program: Command): void {
  program
    .command('generate')
    .description('print a description of a JSON service, made from its URL and a sample answer')
    .requiredOption('--id <id>', "the service's id")
    .requiredOption('--endpoint <url>', "its URL, with inputs in braces: 'https://example.com/towns/{code}'")
    .requiredOption('--sample <file>', 'a JSON answer, whose keys become the outputs; - for standard input')
    .option('--name <name>', 'its name in the catalog (default: the id)')
    .option('--method <method>', 'the HTTP method (default: GET, or POST with a sample request)')
    .option('--request-sample <file>', 'a JSON request body, whose keys become inputs')
    .action(async (options: ServiceSketch) => {
      const { generateDescription } = await import('../authoring/from-sample/generate.js');
      const { xml, notes } = generateDescription({
        ...options,
        sample: await readSample('--sample', options.sample),
        requestSample: options.requestSample && (await readSample('--request-sample', options.requestSample)),
      });
      process.stdout.write(xml);
      for (const note of notes) process.stderr.write(`Note: ${note}\n`);
    });
}
