import type { IServiceDescription } from '../../../sdk/index.js';
import { sha256 } from '../../framework/index.js';
import { parseDescription, type DescriptionFile } from '../descriptions/from-xml.js';
import { lintDescription } from '../descriptions/lint.js';
import { sealWithBindingsOnNeed, type DescriptionHead } from '../descriptions/model.js';
import { namesakes } from '../descriptions/translations.js';
import { needsOf, noteNeeds } from '../mapping/cache.js';
import type { Needs } from '../mapping/compiled-mapping.js';
import { HASH_LENGTH, readCacheFile, writeCacheFile } from './cache-file.js';

/** A description whose mappings compile, and what is worth a warning in it. */
export interface CheckedDescription {
  readonly description: IServiceDescription;
  readonly findings: readonly string[];
}

/** An entry is one line: its key, the JSON of this, a tab, and the JSON of the description's two bindings. */
type Summary = [head: DescriptionHead, findings: string[], needs: Needs];

const [TAB, LINE_FEED] = [9, 10];

function keyOf(bytes: Uint8Array, { location, siblings = {} }: DescriptionFile): string {
  const beside = namesakes(location, siblings).map(([name, content]) => [name, sha256(content)]);
  return sha256(JSON.stringify([location, sha256(bytes), beside]));
}

function entryFor(key: string, bytes: Uint8Array, file: DescriptionFile): Buffer {
  const { description, warnings } = parseDescription(bytes, file);
  const needs = needsOf(description);
  const findings = [...warnings, ...lintDescription(description)].map(({ message }) => message);
  const { inbound, outbound, ...head } = description;
  const summary: Summary = [head, findings, needs];
  return Buffer.from(`${key}${JSON.stringify(summary)}\t${JSON.stringify({ inbound, outbound })}\n`);
}

/**
 * Reads and checks XML descriptions, and keeps the results of one start for the next, by the hash of their content.
 * A cache that cannot be read or written only makes a start slower, so that is never an error.
 */
export class DescriptionCache {
  private stored = new Map<string, Buffer>();
  /** The entries that this start has asked for. Absent once it is over. */
  private used? = new Map<string, Buffer>();
  private hasMissed = false;
  private saving?: Promise<void>;

  constructor(private readonly file: string) {}

  async load(): Promise<void> {
    const lines = await readCacheFile(this.file);
    if (!lines) return;
    for (let start = 0, end; (end = lines.indexOf(LINE_FEED, start) + 1) > 0; start = end)
      this.stored.set(lines.toString('latin1', start, start + HASH_LENGTH), lines.subarray(start, end));
  }

  /** Throws a `SourceError` for a description or a mapping that is wrong. */
  read(bytes: Uint8Array, file: DescriptionFile): CheckedDescription {
    const key = keyOf(bytes, file);
    const stored = this.stored.get(key);
    const entry = stored ?? entryFor(key, bytes, file);
    this.hasMissed ||= !stored;
    this.used?.set(key, entry);
    const tab = entry.indexOf(TAB);
    const [head, findings, needs] = JSON.parse(entry.toString('utf8', HASH_LENGTH, tab)) as Summary;
    const description = sealWithBindingsOnNeed(head, entry.subarray(tab + 1));
    noteNeeds(description, needs);
    return { description, findings };
  }

  /** Call it when the start is over. What arrives later is read once more by the next start. */
  save(): void {
    const { used, stored } = this;
    this.used = undefined;
    this.stored = new Map();
    if (used && (this.hasMissed || used.size < stored.size))
      this.saving = writeCacheFile(this.file, Buffer.concat([...used.values()]));
  }

  /** Finishes what is being saved. */
  async close(): Promise<void> {
    await this.saving;
  }
}
