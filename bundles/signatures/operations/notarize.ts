import { textInput } from 'plugbay/sdk';
import { brokenBy } from '../coverage/coverage.js';
import { applyChanges, elementXml } from '../form/changes.js';
import { childNamed, type FormElement } from '../form/elements.js';
import { parseForm, refOf } from '../form/form.js';
import { findSignature } from '../form/signature-items.js';
import { encodeRecord, readRecord } from '../form/record.js';
import { refuse } from '../refusal.js';
import { HMAC } from '../signformat/parameters.js';
import { type Operation, type Outputs } from './operation.js';
import { judge } from './verify.js';

export async function notarize(operation: Operation): Promise<Outputs> {
  const { parameters, user, signal } = operation.call;
  const seal = operation.notary.sealFor(user);
  const form = parseForm(textInput(parameters, 'form'));
  const signature = findSignature(form, textInput(parameters, 'signature').trim());
  const cannot = `The signature ${refOf(signature)} cannot be notarized.`;

  const record = readRecord(signature.item);
  if ('result' in record) refuse(`${cannot} ${record.reason}`);
  if (record.engine !== HMAC) refuse(`${cannot} Only ${HMAC} signatures can be. Verify it as it is.`);
  if (record.notarization) refuse(`${cannot} It is notarized already. Verify it as it is.`);
  const { result, authenticated, reason } = await judge(operation, form, signature, record);
  if (result !== 'valid' || !authenticated) refuse(`${cannot} ${reason}`);

  const { start, end } = (childNamed(signature.item, 'mimedata') as FormElement).span;
  const encoded = encodeRecord({ ...record, notarization: await seal(record) });
  const xml = elementXml(signature.item, 'mimedata', encoded, ' encoding="base64"');
  const notarized = applyChanges(form, [{ start, end, xml }]);
  const broken = await brokenBy(form, parseForm(notarized), signal);
  if (broken.length > 0) {
    refuse(
      `${cannot} That would break ${broken.join(', ')}. Notarize before others sign, or have them omit its mimedata.`,
    );
  }
  return { form: notarized };
}
