import fs from 'node:fs';
import path from 'node:path';
import { projectRoot } from './folders.js';

/** The code blocks in one language on a page under docs/. */
export function examplesOn(page, language) {
  const text = fs.readFileSync(path.join(projectRoot, 'docs', page), 'utf8');
  return [...text.matchAll(/^```(\w+)\n([^]*?)^```/gm)]
    .filter(([, name]) => name === language)
    .map(([, , code]) => code);
}
