import { InvalidInputError, textInput } from 'plugbay/sdk';
import { coverageOf, isUnchanged } from '../coverage/coverage.js';
import type { SignatureVerdict } from '../engine.js';
import { optionText, sidOf } from '../form/elements.js';
import { parseForm, type Form, type ItemPosition } from '../form/form.js';
import { inTurn, signaturesIn, writtenParametersOf } from '../form/signature-items.js';
import { messageOf, readRecord, type SignatureRecord } from '../form/record.js';
import { orRefusal } from '../refusal.js';
import { DEFAULT_ENGINE, hashOf, HMAC, sameWord, weakHashWarnings, type Signformat } from '../signformat/parameters.js';
import { retestLayout } from './layout-test.js';
import { type Operation, type Outputs } from './operation.js';

const invalid = (reason: string): SignatureVerdict => ({ result: 'invalid', reason });

function engineNamedIn(signature: ItemPosition): string {
  const written = orRefusal(() => writtenParametersOf(signature));
  return written instanceof InvalidInputError ? '' : (written.get('engine')?.value.trim() ?? DEFAULT_ENGINE);
}

async function checkProof(
  { engines, notary }: Operation,
  signformat: Signformat,
  record: SignatureRecord,
  secret: string | undefined,
): Promise<SignatureVerdict> {
  const engine = engines.choose(signformat);
  if (record.notarization && record.engine !== HMAC) return invalid(`Only ${HMAC} signatures are notarized.`);
  const notarized = record.notarization && (await notary.verify(record, record.notarization));
  // The notary's certificate is judged as `Basic` would, so under another verifier the engine has the last word.
  const isBasic = signformat.parameters.verifier === 'Basic';
  if (notarized && (notarized.result === 'invalid' || (notarized.authenticated && isBasic))) return notarized;

  const verdict = await engine.verify({
    parameters: signformat.parameters,
    signer: record.signer,
    message: messageOf(record),
    salt: Buffer.from(record.salt, 'base64'),
    proof: Buffer.from(record.proof, 'base64'),
    secret,
  });
  if (!['valid', 'invalid', 'unsupported'].includes(verdict?.result)) throw new Error('Its verify() gave no result.');
  if (!notarized || !isBasic) return verdict;
  // The word of a notary that nobody vouches for counts only when the secret is not to hand.
  return verdict.result === 'unsupported' ? notarized : { ...verdict, reason: `${verdict.reason} ${notarized.reason}` };
}

export async function judge(
  operation: Operation,
  form: Form,
  signature: ItemPosition,
  record: SignatureRecord,
  secret?: string,
): Promise<SignatureVerdict> {
  const coverage = orRefusal(() => coverageOf(form, signature));
  if (coverage instanceof InvalidInputError) return invalid(`Its settings have been altered. ${coverage.message}`);
  if (!isUnchanged(coverage, record)) return invalid('Signed content has changed since it was signed.');
  const disagrees = invalid('Its mimedata and its item disagree on the signer, the engine or the hash.');
  if (record.signer !== optionText(signature.item, 'signer')) return disagrees;
  if (!sameWord(record.engine, engineNamedIn(signature))) return disagrees;

  try {
    const signformat = operation.engines.read(writtenParametersOf(signature));
    if (record.hashalg !== hashOf(signformat.parameters)) return disagrees;
    const layout = retestLayout(form, signature, signformat, coverage);
    if (!layout.passes) return invalid(layout.notes.join(' '));
    const verdict = await checkProof(operation, signformat, record, secret);
    return { ...verdict, reason: [verdict.reason, ...layout.notes, ...weakHashWarnings(record.hashalg)].join(' ') };
  } catch (error) {
    // An engine that is absent or fails must not hide the verdicts on the form's other signatures.
    return { result: 'unsupported', reason: `${record.engine} cannot check it. ${(error as Error).message}` };
  }
}

export async function verify(operation: Operation): Promise<Outputs> {
  const { parameters, signal } = operation.call;
  const form = parseForm(textInput(parameters, 'form'));
  const secret = textInput(parameters, 'secret') || undefined;
  const signatures = [];
  for await (const signature of inTurn(signaturesIn(form), signal)) {
    const record = readRecord(signature.item);
    const verdict = 'result' in record ? record : await judge(operation, form, signature, record, secret);
    signatures.push({
      sid: sidOf(signature.item),
      signer: optionText(signature.item, 'signer'),
      engine: 'result' in record ? engineNamedIn(signature) : record.engine,
      result: verdict.result,
      authenticated: verdict.result === 'valid' && verdict.authenticated === true,
      trusted: verdict.result === 'valid' && verdict.trusted === true,
      reason: verdict.reason,
    });
  }
  return { signatures };
}
