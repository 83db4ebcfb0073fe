import { nextTurn } from 'plugbay/sdk';
import { quoted, refuse } from '../refusal.js';
import { parseSignformat, type WrittenParameters } from '../signformat/grammar.js';
import { childNamed, optionText, sidOf } from './elements.js';
import { isXfdl, itemsOf, refOf, type Form, type ItemPosition } from './form.js';

/** Each one means another pass over the form. */
export const MAX_SIGNATURES = 100;

export function signaturesIn(form: Form): ItemPosition[] {
  const signatures = itemsOf(form).filter(({ item }) => isXfdl(form, item, 'signature'));
  if (signatures.length > MAX_SIGNATURES) {
    refuse(`The form has ${signatures.length} signatures. Split it into forms of ${MAX_SIGNATURES} at most.`);
  }
  if (signatures.some(({ item }) => sidOf(item) === '')) refuse('The form has a <signature> with no sid. Give it one.');
  return signatures;
}

/** Lets other calls run between one signature and the next, and stops if this one is given up. */
export async function* inTurn(signatures: readonly ItemPosition[], signal: AbortSignal): AsyncGenerator<ItemPosition> {
  for (const signature of signatures) {
    await nextTurn();
    signal.throwIfAborted();
    yield signature;
  }
}

export const isSignatureButton = (form: Form, { item }: ItemPosition): boolean =>
  isXfdl(form, item, 'button') && optionText(item, 'type').toLowerCase() === 'signature';

/** The reference to the item that a button creates. */
export function targetOf({ page, item }: ItemPosition): string {
  const target = optionText(item, 'signature');
  return target.includes('.') ? target : `${sidOf(page)}.${target}`;
}

/** The item for `PAGE1.sid`, or for a bare sid that only one page has. */
export function findItem(form: Form, ref: string): ItemPosition | undefined {
  const found = itemsOf(form).filter((place) => refOf(place) === ref || sidOf(place.item) === ref);
  if (found.length > 1) refuse(`Several pages have an item ${quoted(ref)}. Name the page too, as in PAGE1.sid.`);
  return found[0];
}

/** Takes the signature's own reference, or its button's. */
export function findSignature(form: Form, ref: string): ItemPosition {
  const named = findItem(form, ref);
  const place = named && isSignatureButton(form, named) ? findItem(form, targetOf(named)) : named;
  if (place && isXfdl(form, place.item, 'signature')) return place;
  const present = signaturesIn(form).map(refOf).join(', ');
  return refuse(`The form has no signature ${quoted(ref)}. ${present ? `Give one of ${present}.` : 'Sign it first.'}`);
}

export function writtenParametersOf(signature: ItemPosition): WrittenParameters {
  if (!childNamed(signature.item, 'signformat')) {
    refuse(`The signature ${refOf(signature)} has no <signformat>. Restore it from a copy of the form.`);
  }
  return parseSignformat(optionText(signature.item, 'signformat'));
}
