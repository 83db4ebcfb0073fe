import { textInput } from 'plugbay/sdk';
import { affectedSignatures } from '../coverage/coverage.js';
import { typeOf } from '../coverage/filters.js';
import { append, applyChanges, elementXml, escapeXml, setContent, type Change } from '../form/changes.js';
import { elementsIn, type FormElement } from '../form/elements.js';
import { isXfdl, parseForm, refOf, resolveName, type Form, type ItemPosition } from '../form/form.js';
import { findItem, writtenParametersOf } from '../form/signature-items.js';
import { orRefusal, quoted, refuse } from '../refusal.js';
import { isOff } from '../signformat/grammar.js';
import { sameWord } from '../signformat/parameters.js';
import { type Operation, type Outputs } from './operation.js';

function isUnlocked(signature: ItemPosition): boolean {
  const written = writtenParametersOf(signature);
  return sameWord(written.get('engine')?.value ?? '', 'Silanis') && isOff(written, 'lock');
}

/** Sets what `steps` lead to from `parent`. Only the last step may be missing. */
function changeAt(form: Form, ref: string, parent: FormElement, steps: readonly string[], xml: string): Change {
  const [step, ...rest] = steps;
  if (step === undefined) {
    const [part] = elementsIn(parent);
    return part
      ? refuse(`${quoted(ref)} holds elements. Name one, as in ${ref}.${part.tag}.`)
      : setContent(parent, xml);
  }
  const type = typeOf(resolveName(form, step, parent));
  const child = elementsIn(parent).find((each) => typeOf(each) === type);
  if (child) return changeAt(form, ref, child, rest, xml);
  if (rest.length > 0) refuse(`The form has no ${quoted(step)} on the way to ${quoted(ref)}. Check the spelling.`);
  return append(form, parent, step.includes(':') ? `<${step}>${xml}</${step}>` : elementXml(form.root, step, xml));
}

export async function edit({ call }: Operation): Promise<Outputs> {
  const form = parseForm(textInput(call.parameters, 'form'));
  const ref = textInput(call.parameters, 'option').trim();
  const [page, sid, ...steps] = ref.split('.');
  if (steps.length === 0)
    refuse(`The option ${quoted(ref)} lacks a part. Give page, item and option: PAGE1.field1.value.`);
  const { item } =
    findItem(form, `${page}.${sid}`) ??
    refuse(`The form has no item ${quoted(`${page}.${sid}`)}. Check its page and sid.`);
  if (isXfdl(form, item, 'signature')) refuse(`${quoted(ref)} is part of a signature. Delete that and sign again.`);

  const text = applyChanges(form, [changeAt(form, ref, item, steps, escapeXml(textInput(call.parameters, 'value')))]);
  const affected = await affectedSignatures(form, parseForm(text), call.signal);
  const locks = affected.filter((signature) => orRefusal(() => isUnlocked(signature)) !== true).map(refOf);
  if (locks.length > 0)
    refuse(`${quoted(ref)} is signed, and locked by ${locks.join(', ')}. Delete that signature first.`);
  return { form: text };
}
