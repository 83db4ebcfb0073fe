import type { IServiceDescription, IServiceMapping } from 'plugbay/sdk';
import type { Answer } from './databases/session.js';
import { faulty } from './steps.js';

/** Whether a description passes one of its transport's outputs on. */
function shows({ outbound }: IServiceDescription, name: string): boolean {
  const reads = ({ source, mappings }: IServiceMapping): boolean =>
    source?.replace(/^\s*\w+:/, '').trim() === name || mappings.some(reads);
  return outbound.mapping ? reads(outbound.mapping) : outbound.parameters.some(({ id }) => id === name);
}

/** Throws if a caller would take some rows for all. `outputs` are those that the cut makes wrong. */
export function refuseUnseenCut(description: IServiceDescription, answer: Answer, outputs: readonly string[]): void {
  if (!answer.truncated || shows(description, 'truncated') || !outputs.some((name) => shows(description, name))) return;
  throw faulty(
    description,
    `it has more than ${answer.rows.length} rows, and no output that tells of a cut. ` +
      'Select fewer, give it the output "truncated", or raise maxRows in its connection.',
  );
}
