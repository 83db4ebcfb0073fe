import { isUtf8 } from 'node:buffer';
import { promisify } from 'node:util';
import zlib from 'node:zlib';
import { decodeText, ServiceError, type ServiceCall } from 'plugbay/sdk';
import { UNRESERVED_BYTES, type HttpResponse } from './client.js';
import { oversized } from './failures.js';
import { isTextType, mediaTypeOf } from './media-types.js';

const NEVER_TEXT = new RegExp(
  String.raw`^(image/(?!svg)|audio/|video/|application/(` +
    String.raw`(x-)?(pdf|zip|gzip|tar|gtar|bzip2?|xz|zstd|rar|7z|java-archive)(-compressed)?|vnd\.rar|[\w.-]+\+(zip|gzip)` +
    String.raw`)\s*(;|$))`,
  'i',
);
const PDF_MARK = Buffer.from('%PDF-');

function decompressOnce(bytes: Buffer, coding: string, maxOutputLength: number): Promise<Buffer> | Buffer {
  const options = { maxOutputLength };
  if (coding === 'br') return promisify(zlib.brotliDecompress)(bytes, options);
  if (coding === 'gzip' || coding === 'x-gzip') return promisify(zlib.gunzip)(bytes, options);
  if (coding === 'zstd' || coding === 'compress') throw new Error('It was not asked for.');
  // "identity", or a charset that the server put in the wrong header.
  if (coding !== 'deflate') return bytes;
  // Some servers leave out the zlib wrapper that "deflate" calls for.
  const isWrapped = bytes.length > 1 && (bytes.readUInt8(0) & 0x0f) === 8 && bytes.readUInt16BE(0) % 31 === 0;
  return promisify(isWrapped ? zlib.inflate : zlib.inflateRaw)(bytes, options);
}

/** The body with its content codings undone. Its size is not known before, so each try asks the host for more room. */
export async function decompress(response: HttpResponse, call: ServiceCall): Promise<Buffer> {
  const limit = call.maxResponseBytes;
  for (let guess = Math.max(UNRESERVED_BYTES, 4 * response.body.length); ; guess *= 4) {
    const room = Math.min(guess, limit);
    if (room > UNRESERVED_BYTES) await call.reserveBytes(room);
    const bytes = await decompressWithin(response, room);
    if (bytes) return bytes;
    if (!(room < limit)) throw oversized(response.origin, limit);
  }
}

/** Gives nothing for a body of more than `limit` bytes. */
async function decompressWithin({ origin, headers, body }: HttpResponse, limit: number): Promise<Buffer | undefined> {
  const codings = (headers['content-encoding'] ?? '').toLowerCase().split(',');
  let bytes = body;
  try {
    if (codings.length > 4) throw new Error('It has too many layers.');
    for (const coding of codings.reverse()) bytes = await decompressOnce(bytes, coding.trim(), limit);
    return bytes;
  } catch (cause) {
    if ((cause as NodeJS.ErrnoException).code === 'ERR_BUFFER_TOO_LARGE') return undefined;
    const remedy = 'Set "request-header-Accept-Encoding" to "identity", or have that server corrected.';
    throw new ServiceError('TRANSPORT_FAILED', `${origin} sent a body that cannot be decompressed. ${remedy}`, {
      cause,
    });
  }
}

/** A body as `response-entity` gives it: base64 if it cannot be text. `charset` beats that of the type. */
export function entityOf(bytes: Buffer, contentType: string, charset?: string): string {
  const said = charset ?? (/charset/i.test(contentType) ? mediaTypeOf(contentType)?.params.get('charset') : undefined);
  const isPdf = bytes[0] === PDF_MARK[0] && PDF_MARK.equals(bytes.subarray(0, PDF_MARK.length));
  const isBinary = isPdf || NEVER_TEXT.test(contentType) || (bytes.includes(0) && !isTextType(contentType));
  return isBinary ? bytes.toString('base64') : decodeText(bytes, said || undefined);
}

/** Node gives a header one character a byte. Bytes that form UTF-8 are hardly ever meant as ISO-8859-1. */
export function headerText(value: string): string {
  if (!/[\x80-\xff]/.test(value)) return value;
  const bytes = Buffer.from(value, 'latin1');
  return isUtf8(bytes) ? bytes.toString() : value;
}
