import { isUtf8 } from 'node:buffer';
import { promisify } from 'node:util';
import zlib from 'node:zlib';
import type { Entry, ZipFile } from 'yauzl';
import { messageOf } from '../../reporting/problems.js';
import { IncompleteError, type Allowance } from './limits.js';

/** A file or a link in an archive, under the name written there. A link's content is its target. */
export interface ArchiveEntry {
  readonly name: string;
  readonly kind: 'file' | 'folder' | 'link' | 'hard link';
  readonly content: Uint8Array;
}

const [STORED, DEFLATED] = [0, 8];
const END_RECORD = { signature: Buffer.from('PK\x05\x06'), bytes: 22, commentLengthAt: 20 };
const UNIX_LINK = 0o12;
/** Up to this size, inflating at once costs less than a trip to the thread pool. */
const INFLATED_IN_PLACE = 64 << 10;
const inflate = promisify(zlib.inflateRaw);

/** Some tools pad a zip to a whole block, and yauzl refuses any byte after the end record and its comment. */
function withoutPadding(zip: Buffer): Buffer {
  const { signature, bytes, commentLengthAt } = END_RECORD;
  const at = zip.length < bytes ? -1 : zip.lastIndexOf(signature, zip.length - bytes);
  if (at < 0) throw new IncompleteError('its list of files is missing');
  return zip.subarray(0, at + bytes + zip.readUInt16LE(at + commentLengthAt));
}

async function list(zip: Buffer, { limits }: Allowance): Promise<{ file: ZipFile; entries: Entry[] }> {
  const { fromBufferPromise } = await import('yauzl');
  try {
    // Names are decoded and checked by us: yauzl would misread UTF-8 that is not flagged, as macOS writes it.
    const file = await fromBufferPromise(zip, { decodeStrings: false, validateEntrySizes: false });
    const entries: Entry[] = [];
    // One entry past the limit is enough to refuse the archive.
    for await (const entry of file.eachEntry()) if (entries.push(entry) > limits.maxBundleFiles) break;
    return { file, entries };
  } catch (error) {
    throw new IncompleteError(`its list of files is damaged (${messageOf(error)})`);
  }
}

/** An entry's content, or undefined if it is damaged. yauzl finds the data, but checks no CRC. */
async function unpack(zip: Buffer, file: ZipFile, entry: Entry): Promise<Uint8Array | undefined> {
  const { compressionMethod, compressedSize, uncompressedSize: size, crc32 } = entry;
  try {
    const { fileDataStart } = await file.readLocalFileHeaderPromise(entry, { minimal: true });
    let content = zip.subarray(fileDataStart, fileDataStart + compressedSize);
    if (compressionMethod === DEFLATED && size > 0) {
      // The stated size has been counted against the limit, so no more than that is unpacked.
      const options = { maxOutputLength: size };
      content = size <= INFLATED_IN_PLACE ? zlib.inflateRawSync(content, options) : await inflate(content, options);
    }
    // A copy, so that a small file does not hold on to the archive or to zlib's buffer.
    const copy = new Uint8Array(content.subarray(0, size));
    return copy.length === size && (size === 0 || zlib.crc32(copy) === crc32) ? copy : undefined;
  } catch {
    return undefined;
  }
}

/** Many tools write UTF-8 without the flag that says so. Any other name is in the format's own code page, 437. */
async function nameOf({ fileNameRaw, extraFields }: Entry): Promise<string> {
  if (isUtf8(fileNameRaw)) return fileNameRaw.toString();
  return (await import('yauzl')).getFileNameLowLevel(0, fileNameRaw, extraFields, true);
}

async function readEntry(zip: Buffer, file: ZipFile, entry: Entry): Promise<ArchiveEntry> {
  const name = await nameOf(entry);
  const method = entry.compressionMethod;
  if (entry.isEncrypted()) throw new Error(`the entry "${name}" is encrypted. Pack the bundle without a password.`);
  if (method !== STORED && method !== DEFLATED) {
    throw new Error(`the entry "${name}" uses compression method ${method}. Pack the bundle with Deflate.`);
  }
  const content = await unpack(zip, file, entry);
  if (!content) throw new IncompleteError(`the entry "${name}" is damaged`);
  const isLink = entry.externalFileAttributes >>> 28 === UNIX_LINK;
  return { name, kind: isLink ? 'link' : /[/\\]$/.test(name) ? 'folder' : 'file', content };
}

export async function readZip(zip: Buffer, allowance: Allowance): Promise<ArchiveEntry[]> {
  const { file, entries } = await list(withoutPadding(zip), allowance);
  for (const { uncompressedSize } of entries) allowance.take(uncompressedSize);
  const read: ArchiveEntry[] = [];
  for (const entry of entries) read.push(await readEntry(zip, file, entry));
  return read;
}
