import type { Element } from 'slimdom';
import { parseXml } from '../xml.js';
import { parseMask } from './parse.js';

export interface Template {
  readonly comment: string;
  readonly template: string;
}

function blocksIn(root: Element): Element[] {
  const elements = [root];
  for (const element of elements) for (const child of element.children) elements.push(child);
  return elements.filter(({ localName }) => localName === 'formatting-templates');
}

function readTemplate(where: string, element: Element): Template {
  if (element.localName !== 'formatting-template') {
    throw new Error(`${where} is <${element.nodeName}>. The block may hold only <formatting-template> elements.`);
  }
  const template = element.getAttribute('template');
  if (!template) throw new Error(`${where} has no mask. Give it an attribute such as template="00-00-00".`);
  try {
    parseMask(template);
  } catch (error) {
    throw new Error(`${where}: ${(error as Error).message}`, { cause: error });
  }
  return { comment: element.getAttribute('comment') ?? '', template };
}

/** Reads the `<formatting-templates>` block of a file. Of two entries with one mask, the first counts. */
export function readTemplates(text: string): Template[] {
  const blocks = blocksIn(parseXml('it', text));
  const [block] = blocks;
  if (!block || blocks.length > 1) {
    throw new Error(`it has ${blocks.length} <formatting-templates> blocks. Give it exactly one.`);
  }
  const byMask = new Map<string, Template>();
  for (const [index, element] of block.children.entries()) {
    const entry = readTemplate(`entry ${index + 1}`, element);
    if (!byMask.has(entry.template)) byMask.set(entry.template, entry);
  }
  return [...byMask.values()];
}
