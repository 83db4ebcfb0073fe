// A workbook is a zip of XML parts. Each is read as a stream, so a sheet is never in memory as XML.
import { crc32 } from 'node:zlib';
import { SaxesParser } from 'saxes';
import { fromBufferPromise, type Entry, type ZipFile } from 'yauzl';
import { TableMistake } from '../model/mistake.js';
import { LONGEST_ROW, MOST_UNPACKED_MB, type Work } from '../model/work.js';

const MOST_PARTS = 10_000;
const DEEPEST = 100;
const CHUNK = 16 << 10;

export type Attributes = Readonly<Record<string, string | undefined>>;

/** Names are without their prefixes. `text` is what stands in an element that has no children. */
export interface Visitor {
  open?(name: string, attributes: Attributes, parent?: string): void;
  close?(name: string, text: string, parent?: string): void;
}

export const damaged = (cause: string): TableMistake =>
  new TableMistake(`the workbook is damaged or only half saved (${cause}). Open it, and save it again.`);

function asMistake(error: unknown): TableMistake {
  return error instanceof TableMistake ? error : damaged((error as Error).message.slice(0, 200));
}

function parserFor(visitor: Visitor, onTag: () => void): SaxesParser {
  const parser = new SaxesParser();
  const names: string[] = [];
  let text = '';
  parser.on('opentag', ({ name, attributes }) => {
    const local = name.slice(name.indexOf(':') + 1);
    visitor.open?.(local, attributes, names.at(-1));
    if (names.push(local) > DEEPEST) throw damaged(`its XML is nested more than ${DEEPEST} deep`);
    text = '';
    onTag();
  });
  parser.on('text', (more) => (text += more));
  parser.on('cdata', (more) => (text += more));
  parser.on('closetag', () => {
    const name = names.pop() ?? '';
    visitor.close?.(name, text, names.at(-1));
  });
  return parser;
}

export class Archive {
  #unpacked = 0;

  private constructor(
    private readonly zip: ZipFile,
    /** By name in lower case. */
    private readonly entries: ReadonlyMap<string, Entry>,
    private readonly work: Work,
  ) {}

  static async open(bytes: Buffer, work: Work): Promise<Archive> {
    try {
      const zip = await fromBufferPromise(bytes);
      if (zip.entryCount > MOST_PARTS) throw new TableMistake(`it has more than ${MOST_PARTS} parts. Split it.`);
      const entries = new Map<string, Entry>();
      for await (const entry of zip.eachEntry()) entries.set(entry.fileName.toLowerCase(), entry);
      return new Archive(zip, entries, work);
    } catch (error) {
      throw asMistake(error);
    }
  }

  has(part: string): boolean {
    return this.entries.has(part.toLowerCase());
  }

  /** Counts parts against the limit before any of them is unpacked. yauzl holds each to the size that it states. */
  allow(parts: readonly string[], mostMb = MOST_UNPACKED_MB): void {
    const bytes = parts.reduce((sum, part) => sum + this.#entry(part).uncompressedSize, 0);
    if (bytes > mostMb << 20 || (this.#unpacked += bytes) > MOST_UNPACKED_MB << 20)
      throw new TableMistake(`it unpacks to more than ${mostMb} MB. Copy the rows that are needed to a new workbook.`);
  }

  async visit(part: string, visitor: Visitor): Promise<void> {
    const entry = this.#entry(part);
    let [sinceTag, checksum] = [0, 0];
    const parser = parserFor(visitor, () => (sinceTag = 0));
    const decoder = new TextDecoder('utf-8', { fatal: true });
    try {
      for await (const bytes of (await this.zip.openReadStreamPromise(entry)) as AsyncIterable<Buffer>) {
        for (let at = 0; at < bytes.length; at += CHUNK) {
          if (this.work.isOver) await this.work.pause();
          const chunk = bytes.subarray(at, at + CHUNK);
          if ((sinceTag += chunk.length) > LONGEST_ROW) throw damaged('one value in it has more than a million bytes');
          checksum = crc32(chunk, checksum);
          parser.write(decoder.decode(chunk, { stream: true }));
        }
      }
      parser.close();
    } catch (error) {
      throw asMistake(error);
    }
    if (checksum !== entry.crc32) throw damaged(`the checksum of ${part} is wrong`);
  }

  #entry(part: string): Entry {
    const entry = this.entries.get(part.toLowerCase());
    if (!entry) throw damaged(`${part} is missing`);
    return entry;
  }
}
