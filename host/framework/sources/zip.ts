// Read here because fflate checks no checksum and shows no links, and a half-written or hostile archive needs both.
import { promisify } from 'node:util';
import zlib from 'node:zlib';
import { decodeText } from '../../../sdk/index.js';
import { IncompleteError, type Allowance } from './limits.js';

/** A file or a link in an archive, under the name written there. A link's content is its target. */
export interface ArchiveEntry {
  readonly name: string;
  readonly kind: 'file' | 'folder' | 'link' | 'hard link';
  readonly content: Uint8Array;
}

interface Listed {
  name: string;
  isLink: boolean;
  flags: number;
  method: number;
  crc: number;
  size: number;
  packedSize: number;
  offset: number;
}

const [END, END_64, LISTED, LOCAL] = [0x06054b50, 0x06064b50, 0x02014b50, 0x04034b50];
const [STORED, DEFLATED] = [0, 8];
const IN_ZIP_64 = 0xffffffff;
const INFLATED_IN_PLACE = 64 << 10;
const inflate = promisify(zlib.inflateRaw);

function expect(holds: boolean, fault: string): void {
  if (!holds) throw new IncompleteError(fault);
}

function findDirectory(zip: Buffer): { count: number; offset: number } {
  let end = zip.length - 22;
  const earliest = Math.max(0, end - 0xffff);
  while (end >= earliest && zip.readUInt32LE(end) !== END) end--;
  expect(end >= earliest, 'its list of files is missing');
  if (end < 20 || zip.readUInt32LE(end - 20) !== 0x07064b50) {
    return { count: zip.readUInt16LE(end + 10), offset: zip.readUInt32LE(end + 16) };
  }
  const wide = Number(zip.readBigUInt64LE(end - 12));
  expect(zip.readUInt32LE(wide) === END_64, 'its list of files is damaged');
  return { count: Number(zip.readBigUInt64LE(wide + 32)), offset: Number(zip.readBigUInt64LE(wide + 48)) };
}

function widen(entry: Listed, extra: Buffer): void {
  for (let at = 0; at + 4 <= extra.length; at += 4 + extra.readUInt16LE(at + 2)) {
    if (extra.readUInt16LE(at) !== 1) continue;
    const fields = (['size', 'packedSize', 'offset'] as const).filter((field) => entry[field] === IN_ZIP_64);
    fields.forEach((field, index) => (entry[field] = Number(extra.readBigUInt64LE(at + 4 + 8 * index))));
  }
}

function list(zip: Buffer, allowance: Allowance): Listed[] {
  const entries: Listed[] = [];
  const { count, offset } = findDirectory(zip);
  for (let at = offset; entries.length < count;) {
    expect(zip.readUInt32LE(at) === LISTED, 'its list of files is damaged');
    const nameEnd = at + 46 + zip.readUInt16LE(at + 28);
    const extraEnd = nameEnd + zip.readUInt16LE(at + 30);
    const entry = {
      name: decodeText(zip.subarray(at + 46, nameEnd)),
      isLink: zip.readUInt16LE(at + 40) >> 12 === 0o12,
      flags: zip.readUInt16LE(at + 8),
      method: zip.readUInt16LE(at + 10),
      crc: zip.readUInt32LE(at + 16),
      packedSize: zip.readUInt32LE(at + 20),
      size: zip.readUInt32LE(at + 24),
      offset: zip.readUInt32LE(at + 42),
    };
    widen(entry, zip.subarray(nameEnd, extraEnd));
    allowance.take(entry.size);
    entries.push(entry);
    at = extraEnd + zip.readUInt16LE(at + 32);
  }
  return entries;
}

async function extract(
  zip: Buffer,
  { name, flags, method, crc, size, packedSize, offset }: Listed,
): Promise<Uint8Array> {
  if (flags & 1) throw new Error(`the entry "${name}" is encrypted. Pack the bundle without a password.`);
  if (method !== STORED && method !== DEFLATED) {
    throw new Error(`the entry "${name}" uses compression method ${method}. Pack the bundle with Deflate.`);
  }
  const damaged = `the entry "${name}" is damaged`;
  expect(zip.readUInt32LE(offset) === LOCAL, damaged);
  const start = offset + 30 + zip.readUInt16LE(offset + 26) + zip.readUInt16LE(offset + 28);
  let content = zip.subarray(start, start + packedSize);
  if (method === DEFLATED && size > 0) {
    // The stated size has been counted against the limit, so no more than that is unpacked.
    const options = { maxOutputLength: size };
    try {
      content = size <= INFLATED_IN_PLACE ? zlib.inflateRawSync(content, options) : await inflate(content, options);
    } catch {
      throw new IncompleteError(damaged);
    }
  }
  // A copy, so that a small file does not hold on to the archive or to zlib's buffer.
  const copy = new Uint8Array(content.subarray(0, size));
  expect(copy.length === size && (size === 0 || zlib.crc32(copy) === crc), damaged);
  return copy;
}

export async function readZip(zip: Buffer, allowance: Allowance): Promise<ArchiveEntry[]> {
  try {
    const entries: ArchiveEntry[] = [];
    for (const entry of list(zip, allowance)) {
      const kind = entry.isLink ? 'link' : /[/\\]$/.test(entry.name) ? 'folder' : 'file';
      entries.push({ name: entry.name, kind, content: await extract(zip, entry) });
    }
    return entries;
  } catch (error) {
    const isPastEnd = /^ERR_(?:OUT_OF_RANGE|BUFFER_OUT_OF_BOUNDS)$/.test(String((error as { code?: unknown }).code));
    throw isPastEnd ? new IncompleteError('it ends too early') : error;
  }
}
