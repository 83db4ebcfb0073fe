import { exec } from 'node:child_process';
import fs from 'node:fs';
import path from 'node:path';
import { promisify } from 'node:util';
import { projectRoot } from './folders.js';
import { plugbayBin } from './host.js';

/** The code blocks in one language on a page under docs/. */
export function examplesOn(page, language) {
  const text = fs.readFileSync(path.join(projectRoot, 'docs', page), 'utf8');
  return [...text.matchAll(/^```(\w+)\n([^]*?)^```/gm)]
    .filter(([, name]) => name === language)
    .map(([, , code]) => code);
}

/** The commands in a `console` block, each with the lines that the page shows below it. */
export const stepsIn = (block) => block.split(/^\$ /m).slice(1);

/** A line of output as a page shows it, where "…" stands for whatever differs from run to run. */
const shownAs = (line) => new RegExp(line.replace(/[.*+?^${}()|[\]\\]/g, '\\$&').replaceAll('…', '.*'));

/** Runs one such command in a shell, and expects those lines in its output. */
export async function runStep(step, { cwd, env }) {
  const [command, ...expected] = step.trim().split('\n');
  const runnable = command.replace(/^npx plugbay/, () => `"${process.execPath}" "${plugbayBin}"`);
  const { stdout, stderr } = await promisify(exec)(runnable, { cwd, env });
  for (const line of expected) expect(stdout + stderr).toMatch(shownAs(line));
}
