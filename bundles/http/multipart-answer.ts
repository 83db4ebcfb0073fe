import { unescape } from 'node:querystring';
import { ServiceError } from 'plugbay/sdk';
import { oversized } from './failures.js';
import { entityOf } from './response-body.js';

interface Part {
  readonly id: string;
  readonly type: string;
  readonly bytes: Buffer;
}

const XOP_NAMESPACE = 'http://www.w3.org/2004/08/xop/include';
// Comments and CDATA are matched too, so that what they quote is passed over.
const INCLUDE = /<!--[^]*?(?:-->|$)|<!\[CDATA\[[^]*?(?:\]\]>|$)|<((?:[\w.-]+:)?Include)(\s[^<>]*)>(?:\s*<\/\1\s*>)?/g;

function parameterOf(header: string, name: string): string | undefined {
  for (const [, key = '', inQuotes, bare] of header.matchAll(/;\s*([\w-]+)\s*=\s*(?:"((?:[^"\\]|\\.)*)"|([^\s;]*))/g)) {
    if (key.toLowerCase() === name) return inQuotes?.replace(/\\(.)/g, '$1') ?? bare;
  }
  return undefined;
}

const bareId = (id = ''): string => id.trim().replace(/^<|>$/g, '');

function decodeTransfer(content: string, encoding = ''): Buffer {
  if (/^base64/i.test(encoding)) return Buffer.from(content, 'base64');
  if (!/^quoted-printable/i.test(encoding)) return Buffer.from(content, 'latin1');
  const byteOf = (_: string, hex?: string): string => (hex ? String.fromCharCode(parseInt(hex, 16)) : '');
  return Buffer.from(content.replace(/=(?:([\da-f]{2})|[ \t]*\r?\n)/gi, byteOf), 'latin1');
}

/** `text` has one character a byte, and starts with the line break that ends the boundary's line. */
function readPart(text: string): Part {
  const gap = /\n\r?\n/.exec(text);
  const head = text.slice(0, gap?.index).replace(/\r?\n[ \t]/g, ' ');
  const header = (name: string): string | undefined => new RegExp(`\n${name}:(.*)`, 'i').exec(head)?.[1]?.trim();
  const content = gap ? text.slice(gap.index + gap[0].length) : '';
  return {
    id: bareId(header('content-id')),
    type: header('content-type') ?? '',
    bytes: decodeTransfer(content, header('content-transfer-encoding')),
  };
}

const broken = (origin: string, fault: string): ServiceError =>
  new ServiceError('TRANSPORT_FAILED', `${origin} sent a multipart answer that ${fault}. Have that server corrected.`);

function partsOf(bytes: Buffer, boundary: string, origin: string): Part[] {
  const text = `\r\n${bytes.toString('latin1')}`;
  const literal = boundary.replace(/\W/g, '\\$&');
  // Where lines end in a bare line feed, a carriage return before the boundary belongs to the part.
  const lineBreak = new RegExp(`\n--${literal}[ \t]*\n`).test(text.slice(0, 1000)) ? '\n' : '\r?\n';
  const [, ...pieces] = text.split(new RegExp(`${lineBreak}--${literal}(?=--|[ \t]*\r?\n)`));
  const end = pieces.findIndex((piece) => piece.startsWith('--'));
  if (pieces.length > 0 && end < 0) throw broken(origin, 'stops before its last boundary');
  return pieces.slice(0, end).map(readPart);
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

/** The root part of a `multipart/related` answer, with each `xop:Include` as base64. Nothing if it has no parts. */
export function rootEntity(bytes: Buffer, contentType: string, origin: string, limit: number): string | undefined {
  const boundary = parameterOf(contentType, 'boundary');
  const parts = boundary ? partsOf(bytes, boundary, origin) : [];
  if (parts.length === 0) return undefined;
  const start = bareId(parameterOf(contentType, 'start'));
  const root = start ? parts.find(({ id }) => id === start) : parts[0];
  if (!root) throw broken(origin, 'lacks the part that it names as its start');
  return withIncludes(entityOf(root.bytes, root.type), parts, origin, limit);
}
