import { createHash } from 'node:crypto';
import { InvalidInputError } from 'plugbay/sdk';
import { childNamed } from '../form/elements.js';
import { refOf, type Form, type ItemPosition } from '../form/form.js';
import { inTurn, signaturesIn, writtenParametersOf } from '../form/signature-items.js';
import { readRecord, type SignatureRecord } from '../form/record.js';
import { orRefusal } from '../refusal.js';
import { isOff } from '../signformat/grammar.js';
import { readFilters } from './filters.js';
import { layoutOf, pageHashes, type Layout } from './layout.js';
import { Selection } from './selection.js';

/** What a signature covers of a form. */
export interface Coverage {
  /** The text that is hashed. */
  readonly json: string;
  readonly prefixedNames: readonly string[];
  layout(): Layout;
}

export function coverageOf(form: Form, signature: ItemPosition): Coverage {
  const filters = readFilters(form, signature);
  const { tree, items } = new Selection(form, signature, filters, !isOff(writtenParametersOf(signature), 'cval'));
  return { json: JSON.stringify(tree), prefixedNames: filters.prefixedNames, layout: () => layoutOf(form, items) };
}

export const digestOf = ({ json }: Coverage, hash: string): string => createHash(hash).update(json).digest('base64');

export const isUnchanged = (coverage: Coverage, record: SignatureRecord): boolean =>
  digestOf(coverage, record.hashalg) === record.digest &&
  JSON.stringify(coverage.prefixedNames) === JSON.stringify(record.prefixedNames);

/** A signature whose settings cannot be read is taken to cover the whole text. */
function fingerprint(form: Form, signature: ItemPosition): string {
  const coverage = orRefusal(() => coverageOf(form, signature));
  if (coverage instanceof InvalidInputError) return form.text;
  return coverage.json + JSON.stringify(childNamed(signature.item, 'layoutinfo') ? pageHashes(coverage.layout()) : []);
}

/** The signatures in both forms that cover something in which the two differ. */
export async function affectedSignatures(before: Form, after: Form, signal: AbortSignal): Promise<ItemPosition[]> {
  const remaining = new Map(signaturesIn(after).map((signature) => [refOf(signature), signature]));
  const affected: ItemPosition[] = [];
  for await (const signature of inTurn(signaturesIn(before), signal)) {
    const later = remaining.get(refOf(signature));
    if (later && fingerprint(before, signature) !== fingerprint(after, later)) affected.push(signature);
  }
  return affected;
}

/** The affected signatures, by reference, less those that are known to be broken already. */
export async function brokenBy(before: Form, after: Form, signal: AbortSignal): Promise<string[]> {
  const broken: string[] = [];
  for await (const signature of inTurn(await affectedSignatures(before, after, signal), signal)) {
    const record = readRecord(signature.item);
    const held = 'result' in record || orRefusal(() => isUnchanged(coverageOf(before, signature), record)) === true;
    if (held) broken.push(refOf(signature));
  }
  return broken;
}
