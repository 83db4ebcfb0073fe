// The descriptions of one file as lines of JSON. The first line has all that a listing needs. Each other line is a
// binding or a parameter, which is written once however many share it, and is parsed only when it is asked for.
import {
  TimeSlice,
  type IServiceBinding,
  type IServiceDescription,
  type IServiceParameter,
} from '../../../sdk/index.js';
import { memo } from '../../async/memo.js';
import { freeze, sealWithBindingsOnNeed, type DescriptionHead } from '../descriptions/model.js';
import { needsOf, noteNeeds } from '../mapping/cache.js';
import type { Needs } from '../mapping/compiled-mapping.js';

type Part = IServiceBinding | IServiceParameter;
/** Parts are named by the number of their line. */
type Summary = [head: DescriptionHead, needs: Needs, inbound: number, outbound: number];

export const LINE_FEED = 10;

export async function writeDescriptions(descriptions: readonly IServiceDescription[]): Promise<Buffer> {
  const lines = [Buffer.alloc(0)];
  const numbers = new Map<Part, number>();
  const numberOf = (part: Part): number =>
    memo(numbers, part, () => {
      const json = JSON.stringify({ ...part, parameters: part.parameters.map(numberOf) });
      return lines.push(Buffer.from(`${json}\n`)) - 1;
    });
  const summaries: string[] = [];
  const slice = new TimeSlice();
  for (const description of descriptions) {
    if (slice.isOver) await slice.pause();
    const { inbound, outbound, ...head } = description;
    const summary: Summary = [head, needsOf(description), numberOf(inbound), numberOf(outbound)];
    summaries.push(JSON.stringify(summary));
  }
  lines[0] = Buffer.from(`[${summaries.join()}]\n`);
  return Buffer.concat(lines);
}

export function readDescriptions(content: Buffer): IServiceDescription[] {
  const starts = [0];
  for (let at = 0; (at = content.indexOf(LINE_FEED, at) + 1) > 0;) starts.push(at);
  const lineAt = (number: number): unknown => JSON.parse(content.toString('utf8', starts[number], starts[number + 1]));
  const parts = new Map<number, object>();
  const partAt = (number: number): object =>
    memo(parts, number, () => {
      const part = lineAt(number) as { parameters: unknown[] };
      part.parameters = (part.parameters as number[]).map(partAt);
      freeze(part);
      return part;
    });
  return (lineAt(0) as Summary[]).map(([head, needs, inbound, outbound]) => {
    const bindingOf = (side: 'inbound' | 'outbound'): IServiceBinding =>
      partAt(side === 'inbound' ? inbound : outbound) as IServiceBinding;
    const description = sealWithBindingsOnNeed(head, bindingOf);
    noteNeeds(description, needs);
    return description;
  });
}
