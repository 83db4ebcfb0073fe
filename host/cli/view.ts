import fs from 'node:fs/promises';
import type { Command } from 'commander';
import type { ViewSketch } from '../authoring/views/write-view.js';
import type { ServiceDetail } from '../server/schemas/service-detail.js';
import { ask, clientCommand, type ClientOptions } from './client.js';

async function write(ids: string[], { out, json, ...options }: ClientOptions & { out?: string }): Promise<void> {
  if (out !== undefined && !/\.services\.ya?ml$/i.test(out))
    throw new Error(`A host reads views only from a file called NAME.services.yaml. Rename ${out}.`);
  const views = new Map<string, ViewSketch>();
  for (const from of new Set(ids)) {
    const { group, inputs, outputs } = await ask<ServiceDetail>(options, `/api/services/${encodeURIComponent(from)}`);
    const own = from.startsWith(`${group}_`) ? from.slice(group.length + 1) : from;
    let name = own.replace(/[^\p{L}\p{N}_-]/gu, '_').slice(0, 60);
    while (views.has(name)) name += '_';
    views.set(name, { name, from, inputs, outputs });
  }
  const { writeViews } = await import('../authoring/views/write-view.js');
  const text = `# Delete the lines that callers do not need. To rename one, change its key.\n${writeViews([...views.values()])}`;
  if (out === undefined) return void process.stdout.write(json ? `${JSON.stringify({ text })}\n` : text);
  await fs.writeFile(out, text, { flag: 'wx' }).catch((cause: NodeJS.ErrnoException) => {
    throw cause.code === 'EEXIST' ? new Error(`${out} already exists. Name another file.`, { cause }) : cause;
  });
  console.log(json ? JSON.stringify({ file: out }) : `Wrote ${out}.`);
}

export function register(program: Command): void {
  clientCommand(program, 'view <service...>', 'print a NAME.services.yaml with a view of each service, to edit down')
    .option('--out <file>', 'write it to this new file')
    .action(write);
}
