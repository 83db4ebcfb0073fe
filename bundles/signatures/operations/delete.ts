import { textInput } from 'plugbay/sdk';
import { brokenBy } from '../coverage/coverage.js';
import { applyChanges, remove, setContent, type Change } from '../form/changes.js';
import { childNamed, type FormElement } from '../form/elements.js';
import { itemsOf, parseForm, refOf, type Form } from '../form/form.js';
import { findSignature, isSignatureButton, targetOf, writtenParametersOf } from '../form/signature-items.js';
import { refuse } from '../refusal.js';
import { isOff } from '../signformat/grammar.js';
import { type Operation, type Outputs } from './operation.js';

export async function deleteSignature({ call }: Operation): Promise<Outputs> {
  const form = parseForm(textInput(call.parameters, 'form'));
  const signature = findSignature(form, textInput(call.parameters, 'signature').trim());
  const ref = refOf(signature);
  if (isOff(writtenParametersOf(signature), 'delete')) {
    refuse(`The signature ${ref} has delete=off, so it cannot be removed. Start again from an unsigned form.`);
  }
  const signers = itemsOf(form)
    .filter((place) => isSignatureButton(form, place) && targetOf(place) === ref)
    .flatMap(({ item }) => childNamed(item, 'signer') ?? []);
  const without = (clear: (signer: FormElement) => Change): Form =>
    parseForm(applyChanges(form, [remove(form, signature.item), ...signers.map(clear)]));
  const emptied = without((signer) => setContent(signer, ''));
  const broken = await brokenBy(form, emptied, call.signal);
  if (broken.length > 0) refuse(`The signature ${ref} is covered by ${broken.join(', ')}. Delete that first.`);

  // An earlier signature that this one broke may have been made while the button had no <signer> at all.
  const bare = without((signer) => remove(form, signer));
  return { form: (await brokenBy(bare, emptied, call.signal)).length > 0 ? bare.text : emptied.text };
}
