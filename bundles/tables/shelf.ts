import { createHmac, randomBytes } from 'node:crypto';
import { ForbiddenError, TimeSlice, type Artifact } from 'plugbay/sdk';
import type { Content, Table } from './model/table.js';

/** A call that began before an update may still be waiting its turn, and must find the table that it began with. */
const GRACE_MS = 30_000;
const HASHED_AT_ONCE = 1 << 20;

/** The tables in the files with one name and content. */
interface Entry {
  readonly content: Promise<Content>;
  readonly controller: AbortController;
  /** Of the files that have had this content. Only their services may read it. */
  readonly locations: Set<string>;
  holders: number;
}

/** Keeps the tables of each version of a file for as long as the host uses that version. */
export class Shelf {
  /** Any description may name this transport. Keys cannot be guessed, so none reaches another file's table. */
  readonly #secret = randomBytes(32);
  readonly #entries = new Map<string, Entry>();
  /** By location: lets go of the version that was replaced last. */
  readonly #replaced = new Map<string, () => void>();

  /** The file's content and the keys of its tables, kept until `signal` aborts. Equal files, as of a dry run, are read only once. */
  async hold(artifact: Artifact, signal: AbortSignal): Promise<Content & { keys: string[] }> {
    const key = await this.#keyOf(artifact);
    signal.throwIfAborted();
    const entry = this.#entries.get(key) ?? this.#add(key, artifact);
    const { location } = artifact;
    entry.holders++;
    entry.locations.add(location);
    const release = (): void => {
      if (--entry.holders > 0) return;
      entry.controller.abort();
      this.#entries.delete(key);
    };
    signal.addEventListener('abort', release, { once: true });
    const content = await entry.content;
    signal.throwIfAborted();
    signal.removeEventListener('abort', release);
    signal.addEventListener('abort', () => this.#retire(location, release), { once: true });
    return { ...content, keys: content.tables.map((_, index) => `${key}/${index}`) };
  }

  async get(key: string, location = ''): Promise<Table | undefined> {
    const [content = '', index] = key.split('/');
    const entry = this.#entries.get(content);
    if (entry && !entry.locations.has(location))
      throw new ForbiddenError('A table is only for the services of its own file. Call one of those.');
    return (await entry?.content)?.tables[Number(index)];
  }

  async #keyOf({ name, bytes }: Artifact): Promise<string> {
    const [hmac, slice] = [createHmac('sha256', this.#secret).update(`${name}/`), new TimeSlice()];
    for (let at = 0; at < bytes.length; at += HASHED_AT_ONCE) {
      if (slice.isOver) await slice.pause();
      hmac.update(bytes.subarray(at, at + HASHED_AT_ONCE));
    }
    return hmac.digest('hex');
  }

  #add(key: string, { name, bytes }: Artifact): Entry {
    const controller = new AbortController();
    const content = import('./read.js').then(({ readTables }) => readTables(bytes, name, controller.signal));
    const entry = { content, controller, locations: new Set<string>(), holders: 0 };
    this.#entries.set(key, entry);
    return entry;
  }

  #retire(location: string, release: () => void): void {
    this.#replaced.get(location)?.();
    const letGo = (): void => {
      clearTimeout(timer);
      this.#replaced.delete(location);
      release();
    };
    const timer = setTimeout(letGo, GRACE_MS).unref();
    this.#replaced.set(location, letGo);
  }
}
