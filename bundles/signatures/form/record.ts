import { gunzipSync } from 'node:zlib';
import type { SignatureAnswer, SignatureStroke, SignatureVerdict } from '../engine.js';
import { attributeOf, childNamed, elementsIn, textOf, type FormElement } from './elements.js';
import { HASHES } from '../signformat/parameters.js';

const FORMAT = 'plugbay-xfdl-signature';
const VERSION = 1;
const MAX_UNZIPPED_BYTES = 16 << 20;

/** What a proof covers. Bytes are in base64. */
export interface SignedFields {
  readonly engine: string;
  readonly hashalg: string;
  readonly signer: string;
  readonly time: string;
  readonly digest: string;
  readonly prefixedNames: readonly string[];
  readonly answers: readonly SignatureAnswer[];
  readonly strokes: readonly SignatureStroke[];
  readonly salt: string;
}

export interface Notarization {
  /** The user who asked for it. */
  readonly user: string;
  readonly time: string;
  readonly proof: string;
}

/** The content of `mimedata`. */
export interface SignatureRecord extends SignedFields {
  readonly proof: string;
  readonly notarization?: Notarization;
}

type Check = (value: unknown) => boolean;

const isText = (value: unknown): value is string => typeof value === 'string';
const isBase64: Check = (value) => isText(value) && Buffer.from(value, 'base64').toString('base64') === value;
const listOf =
  (check: Check): Check =>
  (value) =>
    Array.isArray(value) && value.every(check);
const exactly =
  (fields: Readonly<Record<string, Check>>): Check =>
  (value) =>
    typeof value === 'object' &&
    value !== null &&
    Object.keys(value).every((name) => Object.hasOwn(fields, name)) &&
    Object.entries(fields).every(([name, check]) => check((value as Record<string, unknown>)[name]));

const isNotarization = exactly({ user: isText, time: isText, proof: isBase64 });
const isNumber: Check = Number.isFinite;
const isRecord = exactly({
  ...{ format: isText, version: isNumber, engine: isText, signer: isText, time: isText },
  hashalg: (value) => isText(value) && HASHES.includes(value),
  prefixedNames: listOf(isText),
  answers: listOf(exactly({ number: isNumber, text: isText })),
  strokes: listOf(exactly({ stroke: isNumber, x: isNumber, y: isNumber, t: isNumber })),
  ...{ digest: isBase64, salt: isBase64, proof: isBase64 },
  notarization: (value) => value === undefined || isNotarization(value),
});

/** The bytes that an engine signs. */
export function messageOf(fields: SignedFields): Buffer {
  const { engine, hashalg, signer, time, digest, prefixedNames, salt } = fields;
  const answers = fields.answers.map(({ number, text }) => [number, text]);
  const strokes = fields.strokes.map(({ stroke, x, y, t }) => [stroke, x, y, t]);
  return Buffer.from(
    JSON.stringify([FORMAT, VERSION, engine, hashalg, signer, time, digest, prefixedNames, answers, strokes, salt]),
  );
}

/** The bytes that a notary signs. They start otherwise than a signer's, so that neither can pass for the other. */
export function notaryMessageOf(record: SignatureRecord, { user, time }: Omit<Notarization, 'proof'>): Buffer {
  const signed = messageOf(record).toString();
  return Buffer.from(JSON.stringify(['plugbay-xfdl-notarization', VERSION, signed, record.proof, user, time]));
}

export const encodeRecord = (record: SignatureRecord): string =>
  Buffer.from(JSON.stringify({ format: FORMAT, version: VERSION, ...record })).toString('base64');

function decode(mimedata: FormElement): string {
  const bytes = Buffer.from(textOf(mimedata), 'base64');
  const encoding = attributeOf(mimedata, 'encoding') ?? 'base64';
  if (encoding !== 'base64-gzip') return encoding === 'base64' ? bytes.toString() : '';
  try {
    return gunzipSync(bytes, { maxOutputLength: MAX_UNZIPPED_BYTES }).toString();
  } catch {
    return '';
  }
}

function parse(json: string): { format?: unknown; version?: unknown } | null {
  try {
    return JSON.parse(json) as object;
  } catch {
    // A damaged record of ours is not a foreign one.
    return json.startsWith(`{"format":"${FORMAT}"`) ? { format: FORMAT } : null;
  }
}

/** A signature item's record, or else the verdict on an item that has none. */
export function readRecord(item: FormElement): SignatureRecord | SignatureVerdict {
  const mimedata = childNamed(item, 'mimedata');
  const stored = mimedata && parse(decode(mimedata));
  if (!mimedata || stored?.format !== FORMAT) {
    const reason = 'Its mimedata is not in the format of Plugbay. Verify it with the program that made it.';
    return { result: 'unsupported', reason };
  }
  if (typeof stored.version === 'number' && stored.version !== VERSION) {
    return {
      result: 'unsupported',
      reason: `It has format version ${stored.version}. Verify it with a later Plugbay.`,
    };
  }
  if (isRecord(stored) && elementsIn(mimedata).length === 0) return stored as SignatureRecord;
  return { result: 'invalid', reason: 'Its mimedata has been altered: a field is missing, added or malformed.' };
}
