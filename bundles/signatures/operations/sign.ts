import { randomBytes } from 'node:crypto';
import { textInput } from 'plugbay/sdk';
import { brokenBy, coverageOf, digestOf } from '../coverage/coverage.js';
import { FILTER_ENTRIES, readFilters } from '../coverage/filters.js';
import {
  append,
  applyChanges,
  elementXml,
  escapeXml,
  indentOf,
  insertAfter,
  setOption,
  sourceOf,
} from '../form/changes.js';
import { childNamed, childrenNamed, elementsIn, optionText, sidOf } from '../form/elements.js';
import { isXfdl, itemsOf, parseForm, refOf, type Form, type ItemPosition } from '../form/form.js';
import {
  findItem,
  findSignature,
  isSignatureButton,
  MAX_SIGNATURES,
  signaturesIn,
  targetOf,
} from '../form/signature-items.js';
import { encodeRecord, messageOf, type SignedFields } from '../form/record.js';
import { quoted, refuse } from '../refusal.js';
import { MIME_TYPE, parseSignformat } from '../signformat/grammar.js';
import { hashOf, weakHashWarnings } from '../signformat/parameters.js';
import { readDialog } from './dialog.js';
import { testLayout } from './layout-test.js';
import { type Operation, type Outputs } from './operation.js';

function findButton(form: Form, ref: string): ItemPosition {
  const button = findItem(form, ref);
  if (!button || !isSignatureButton(form, button)) {
    const present = itemsOf(form).filter((place) => isSignatureButton(form, place));
    const remedy = present.length > 0 ? `Give one of ${present.slice(0, 20).map(refOf).join(', ')}` : 'Add one';
    refuse(`The form has no button ${quoted(ref)} with <type>signature</type>. ${remedy}.`);
  }
  const [page, sid, ...rest] = targetOf(button).split('.');
  if (page !== sidOf(button.page) || !sid || rest.length > 0) {
    refuse(`The button ${refOf(button)} needs a <signature> option that names a new item on its own page. Add one.`);
  }
  const taken = findItem(form, targetOf(button));
  if (taken) {
    refuse(
      isXfdl(form, taken.item, 'signature')
        ? `The button ${refOf(button)} is already signed. Delete the signature ${refOf(taken)} first.`
        : `The button ${refOf(button)} would create ${refOf(taken)}, which exists. Change its <signature> option.`,
    );
  }
  if (childrenNamed(button.item, 'signformat').length > 1) refuse(`${refOf(button)} has two <signformat>s. Keep one.`);
  if (signaturesIn(form).length === MAX_SIGNATURES)
    refuse(`The form has ${MAX_SIGNATURES} signatures, the most it may.`);
  return button;
}

/** The form with `signer` set, and with the signature item as yet without `mimedata`. */
function withSignatureItem(form: Form, button: ItemPosition, signer: string, layoutOptions: readonly string[]): Form {
  const { item } = button;
  const copied = elementsIn(item).filter((option) => isXfdl(form, option, ...Object.keys(FILTER_ENTRIES)));
  const signformat = optionText(item, 'signformat') ? childNamed(item, 'signformat') : undefined;
  const options = [
    signformat ? sourceOf(form, signformat) : elementXml(item, 'signformat', MIME_TYPE),
    elementXml(item, 'signer', escapeXml(signer)),
    ...copied.map((option) => sourceOf(form, option)),
    ...layoutOptions,
  ];
  const attributes = [['sid', targetOf(button).split('.')[1] ?? ''], ...(item.declarations ?? [])]
    .map(([name, value = '']) => ` ${name}="${escapeXml(value)}"`)
    .join('');
  const [outer, inner] = [indentOf(form, item), indentOf(form, elementsIn(item)[0] ?? item)];
  const xml = elementXml(
    item,
    'signature',
    options.map((option) => inner + option).join('') + (inner && outer),
    attributes,
  );
  return parseForm(applyChanges(form, [setOption(form, item, 'signer', signer), insertAfter(form, item, xml)]));
}

export async function sign({ call, engines }: Operation): Promise<Outputs> {
  const form = parseForm(textInput(call.parameters, 'form'));
  const button = findButton(form, textInput(call.parameters, 'button').trim());
  const signformat = engines.read(parseSignformat(optionText(button.item, 'signformat') || MIME_TYPE));
  const engine = engines.choose(signformat);
  const { prefixedNames } = readFilters(form, button);
  const { answers, strokes, secret } = readDialog(call.parameters, signformat);
  const layout = testLayout(form, button, signformat);

  const request = { parameters: signformat.parameters, user: call.user, answers, strokes };
  const signer = String((await engine.identify(request)) ?? '').trim();
  if (signer === '')
    throw new Error(`The engine ${signformat.engine} named no signer. Its identify() must give a name.`);
  const draft = withSignatureItem(form, button, signer, layout.options);
  const signature = findSignature(draft, targetOf(button));

  const hashalg = hashOf(signformat.parameters);
  const salt = randomBytes(16);
  const fields: SignedFields = {
    engine: signformat.engine,
    hashalg,
    signer,
    time: new Date().toISOString(),
    digest: digestOf(coverageOf(draft, signature), hashalg),
    prefixedNames,
    answers,
    strokes,
    salt: salt.toString('base64'),
  };
  const proof = await engine.sign({ ...request, signer, message: messageOf(fields), salt, secret });
  if (!ArrayBuffer.isView(proof))
    throw new Error(`The engine ${signformat.engine} gave no proof. Its sign() must give bytes.`);
  const record = encodeRecord({ ...fields, proof: Buffer.from(proof).toString('base64') });
  const mimedata = elementXml(signature.item, 'mimedata', record, ' encoding="base64"');

  const broken = (await brokenBy(form, draft, call.signal)).map(
    (ref) => `Warning: this breaks the signature ${ref}, whose filters do not omit this one and its button's signer.`,
  );
  return {
    form: applyChanges(draft, [append(draft, signature.item, mimedata)]),
    warnings: [...broken, ...weakHashWarnings(hashalg), ...layout.warnings].join(' '),
  };
}
