import { unescape } from 'node:querystring';
import { ServiceError } from 'plugbay/sdk';
import { oversized } from './failures.js';
import { mediaTypeOf } from './media-types.js';

interface Part {
  readonly id: string;
  readonly type: string;
  readonly bytes: Buffer;
}

/** A part as it was sent, with its headers by lower-case name. */
interface SentPart {
  headers?: Partial<Record<string, string[]>>;
  readonly chunks: Buffer[];
}

const XOP_NAMESPACE = 'http://www.w3.org/2004/08/xop/include';
// Comments and CDATA are matched too, so that what they quote is passed over.
const INCLUDE = /<!--[^]*?(?:-->|$)|<!\[CDATA\[[^]*?(?:\]\]>|$)|<((?:[\w.-]+:)?Include)(\s[^<>]*)>(?:\s*<\/\1\s*>)?/g;
const MOST_PARTS = 10_000;
const BYTES_AT_ONCE = 64 * 1024;

const bareId = (id: string | null = ''): string => (id ?? '').trim().replace(/^<|>$/g, '');

const broken = (origin: string, fault: string): ServiceError =>
  new ServiceError('TRANSPORT_FAILED', `${origin} sent a multipart answer that ${fault}. Have that server corrected.`);

async function split(bytes: Buffer, boundary: string, origin: string): Promise<SentPart[]> {
  const { Dicer } = await import('@fastify/busboy');
  const parts: SentPart[] = [];
  return new Promise((resolve, reject) => {
    const fail = (): void =>
      reject(broken(origin, 'stops before its last boundary, or does not end its lines in CR LF'));
    const parser = new Dicer({ boundary }).on('error', fail).on('finish', () => resolve(parts));
    parser.on('part', (stream) => {
      const part: SentPart = { chunks: [] };
      parts.push(part);
      stream.on('header', (headers) => (part.headers = headers));
      stream.on('data', (chunk: Buffer) => part.chunks.push(chunk)).on('error', fail);
    });
    const writeFrom = (start: number): void => {
      if (parts.length > MOST_PARTS) reject(broken(origin, `has more than ${MOST_PARTS} parts`));
      else if (start >= bytes.length) parser.end();
      else parser.write(bytes.subarray(start, start + BYTES_AT_ONCE), () => writeFrom(start + BYTES_AT_ONCE));
    };
    writeFrom(0);
  });
}

async function decoded({ headers, chunks }: SentPart, origin: string): Promise<Part> {
  if (!headers) throw broken(origin, 'has its boundary inside a part');
  const encoding = headers['content-transfer-encoding']?.[0]?.trim().toLowerCase();
  let bytes: Buffer = Buffer.concat(chunks);
  if (encoding === 'base64') bytes = Buffer.from(bytes.toString('latin1'), 'base64');
  if (encoding === 'quoted-printable') bytes = (await import('libqp')).decode(bytes);
  return { id: bareId(headers['content-id']?.[0]), type: headers['content-type']?.[0] ?? '', bytes };
}

function withIncludes(xml: string, parts: readonly Part[], origin: string, limit: number): string {
  if (!xml.includes(XOP_NAMESPACE)) return xml;
  const byId = new Map(parts.map((part) => [part.id, part]));
  let included = 0;
  return xml.replace(INCLUDE, (whole, _name, attributes: string = '') => {
    const id = /\shref\s*=\s*(["'])cid:(.*?)\1/i.exec(attributes)?.[2]?.replaceAll('&amp;', '&');
    if (id === undefined) return whole;
    const part = byId.get(unescape(id)) ?? byId.get(id);
    if (!part) throw broken(origin, 'lacks a part that it refers to');
    // One part can be included many times.
    if ((included += part.bytes.length) > limit) throw oversized(origin, limit);
    return part.bytes.toString('base64');
  });
}

/** The root part of a `multipart/related` answer. */
export interface RootPart extends Pick<Part, 'type' | 'bytes'> {
  /** Puts the base64 of the other parts in the place of each `xop:Include` in its text. */
  readonly complete: (text: string) => string;
}

/** Gives nothing for an answer that has no parts. */
export async function rootPartOf(
  bytes: Buffer,
  contentType: string,
  origin: string,
  limit: number,
): Promise<RootPart | undefined> {
  const { essence, params } = mediaTypeOf(contentType) ?? {};
  const boundary = essence === 'multipart/related' && params?.get('boundary');
  if (!boundary || !bytes.includes(`--${boundary}`)) return undefined;
  const parts = await Promise.all((await split(bytes, boundary, origin)).map((part) => decoded(part, origin)));
  const start = bareId(params?.get('start'));
  const root = start ? parts.find(({ id }) => id === start) : parts[0];
  if (!root) throw broken(origin, 'lacks the part that it names as its start');
  return { ...root, complete: (text) => withIncludes(text, parts, origin, limit) };
}
