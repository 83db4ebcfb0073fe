import fs from 'node:fs/promises';
import pLimit from 'p-limit';
import * as z from 'zod';
import { Listeners } from '../../async/listeners.js';
import { memo } from '../../async/memo.js';
import { locationOf, writeAtomically } from '../../framework/index.js';
import { messageOf, type Problem } from '../../reporting/problems.js';

/** Releases must go on opening every format that was ever written. */
const FORMAT = 1;
const SAVE_AFTER_MS = 1000;
/** The kind of name under which stopped bundles are noted. */
export const STOPPED = 'stop';

const holderSchema = z.object({
  /** Its path within the watched folder. */
  place: z.string(),
  bundle: z.string().optional(),
  /** Set if it is confined. */
  party: z.string().optional(),
  /** For the holder of a bundle's name: who signed it, and its content. */
  signer: z.string().optional(),
  hash: z.string().optional(),
  /** For the past of a signed bundle: its highest version, and when its latest, `hash`, went live. */
  version: z.string().optional(),
  at: z.string().optional(),
  /** It is a coded catalog, which need not give the same ids each time. */
  listed: z.literal(true).optional(),
});
const storedSchema = z.object({
  format: z.literal(FORMAT),
  holders: z.array(z.tuple([holderSchema, z.record(z.string(), z.array(z.string()))])),
});

/** A bundle or loose file that has a name. */
export type Holder = Readonly<z.output<typeof holderSchema>>;

const isSame = (a: Holder, b: Holder): boolean =>
  a.place === b.place &&
  a.bundle === b.bundle &&
  a.party === b.party &&
  a.signer === b.signer &&
  a.hash === b.hash &&
  a.version === b.version &&
  a.listed === b.listed;

/** Who has each name, by the kind of name. It is kept on disk, since a holder that is stopped or broken cannot say. */
export class Holders {
  readonly problemsChanged = new Listeners();
  /** Why the file cannot be read. Nothing in `sandbox/` gets a name meanwhile. */
  damage?: string;
  private readonly byNoun = new Map<string, Map<string, Holder>>();
  private readonly oneAtATime = pLimit(1);
  private unsaved?: string;
  private timer?: NodeJS.Timeout;

  constructor(private readonly file: string) {}

  async load(): Promise<void> {
    try {
      const { holders } = storedSchema.parse(JSON.parse(await fs.readFile(this.file, 'utf8')));
      for (const [holder, names] of holders)
        for (const [noun, list] of Object.entries(names)) for (const name of list) this.all(noun).set(name, holder);
    } catch (error) {
      const { code } = error as NodeJS.ErrnoException;
      if (code === 'ENOENT' || code === 'ENOTDIR') return;
      const cause = code ? `cannot be read (${code})` : 'is damaged, or a later release wrote it';
      this.damage = `${locationOf(this.file)} ${cause}, so the host cannot tell whose each name is. Restore or delete it, and restart.`;
    }
  }

  all(noun: string): Map<string, Holder> {
    return memo(this.byNoun, noun, () => new Map());
  }

  of(noun: string, name: string): Holder | undefined {
    return this.byNoun.get(noun)?.get(name);
  }

  /** Whether that changes anything. Without a holder, the name is free again. */
  set(noun: string, name: string, holder: Holder | undefined): boolean {
    const before = this.of(noun, name);
    if (before === holder || (before && holder && isSame(before, holder))) return false;
    if (holder) this.all(noun).set(name, holder);
    else this.all(noun).delete(name);
    this.timer ??= setTimeout(() => void this.save(), SAVE_AFTER_MS).unref();
    return true;
  }

  problems(): Problem[] {
    const message = this.damage ?? this.unsaved;
    return message === undefined ? [] : [{ code: 'STORAGE', location: locationOf(this.file), message }];
  }

  /** Writes what has changed. It never rejects. */
  save(): Promise<void> {
    const isChanged = this.timer !== undefined;
    clearTimeout(this.timer);
    this.timer = undefined;
    return this.oneAtATime(async () => {
      if (!isChanged || this.damage !== undefined) return;
      const before = this.unsaved;
      this.unsaved = await writeAtomically(this.file, this.text(), { flush: true }).then(
        () => undefined,
        (error: NodeJS.ErrnoException) => this.whyUnsaved(error.code ?? messageOf(error)),
      );
      if (this.unsaved !== before) this.problemsChanged.notify();
    });
  }

  /** A host that confines nothing and has no stop loses nothing. */
  private whyUnsaved(cause: string): string | undefined {
    const isConfining = [...this.all('name').values()].some(({ party }) => party !== undefined);
    if (!isConfining && this.all(STOPPED).size === 0) return undefined;
    const loss = isConfining ? 'forgets whose each name is' : 'without the store forgets what is stopped';
    return `${locationOf(this.file)} cannot be saved (${cause}), so a restart ${loss}. Give --data a folder that can be written.`;
  }

  private text(): string {
    const rows = new Map<string, [Holder, Record<string, string[]>]>();
    for (const [noun, holders] of this.byNoun) {
      for (const [name, holder] of holders)
        (memo(rows, JSON.stringify(holder), (): [Holder, Record<string, string[]>] => [holder, {}])[1][noun] ??=
          []).push(name);
    }
    return JSON.stringify({ format: FORMAT, holders: [...rows.values()] });
  }
}
