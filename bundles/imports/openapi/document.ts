import { unescape } from 'node:querystring';
import type { Artifact } from 'plugbay/sdk';
import { BrokenReference, errorAt, type Position } from '../shared/importer.js';
import { follow, locationOf, readReferred, textOfFile, type Referred } from '../shared/references.js';
import type { Parser } from './parser.js';

/** An object of a document. Nothing in it is sure to be what the specification says. */
export type JsonObject = Readonly<Record<string, unknown>>;

export const isObject = (value: unknown): value is JsonObject =>
  typeof value === 'object' && value !== null && !Array.isArray(value);
export const objectOf = (value: unknown): JsonObject => (isObject(value) ? value : {});
export const listOf = (value: unknown): readonly unknown[] => (Array.isArray(value) ? value : []);
export const textOf = (value: unknown): string | undefined =>
  typeof value === 'string' || typeof value === 'number' ? String(value) : undefined;
/** Some generators write their booleans in quotes. */
export const isTrue = (value: unknown): boolean => value === true || value === 'true';

interface File extends Referred {
  readonly text: string;
  readonly root: unknown;
  /** Where each line after the first starts. */
  lineStarts?: number[];
  /** The parts that have an `$anchor` or an `$id`. */
  named?: Map<string, JsonObject>;
}

/** Thrown where a reference leads to a file that has not been read yet. */
class Unread extends Error {
  constructor(
    readonly file: Referred,
    readonly where: Position,
  ) {
    super();
  }
}

function namedParts(root: unknown): Map<string, JsonObject> {
  const named = new Map<string, JsonObject>();
  const queue = [root];
  for (const value of queue) {
    if (typeof value !== 'object' || value === null) continue;
    const { $anchor, $dynamicAnchor = $anchor, $id } = value as JsonObject;
    if (typeof $dynamicAnchor === 'string') named.set(`#${$dynamicAnchor}`, value as JsonObject);
    if (typeof $id === 'string') named.set($id.replace(/#$/, ''), value as JsonObject);
    for (const inner of Object.values(value)) queue.push(inner);
  }
  return named;
}

function pointTo(root: unknown, pointer: string): unknown {
  let value = root;
  for (const step of pointer.split('/').slice(1)) {
    if (typeof value !== 'object' || value === null) return undefined;
    const container = value as JsonObject;
    const spellings = [unescape(step), step].map((each) => each.replaceAll('~1', '/').replaceAll('~0', '~'));
    const key = spellings.find((each) => Object.hasOwn(container, each));
    value = key === undefined ? undefined : container[key];
  }
  return value;
}

/** An OpenAPI document and the files that it refers to, which are read as they are needed. */
export class Document {
  readonly #files: File[] = [];
  readonly #byPath = new Map<string, File | BrokenReference>();
  readonly #targets = new Map<string, unknown>();

  private constructor(
    private readonly artifact: Artifact,
    private readonly parser: Pick<Parser, 'parse'>,
  ) {}

  static async open(artifact: Artifact, parser: Pick<Parser, 'parse'>): Promise<Document> {
    const document = new Document(artifact, parser);
    await document.#add({ path: artifact.name }, artifact.bytes);
    return document;
  }

  get root(): JsonObject {
    return objectOf(this.#files[0]?.root);
  }

  /** Runs `work`, and again after reading each file that it turns out to need. */
  async withFiles<T>(work: () => T): Promise<T> {
    for (;;) {
      try {
        return work();
      } catch (error) {
        if (!(error instanceof Unread)) throw error;
        await this.#read(error);
      }
    }
  }

  /** The first place where a key or value is written. */
  where(written: string, fileIndex = 0): Position {
    const file = this.#files[fileIndex] as File;
    const location = locationOf(this.artifact, file);
    const { text } = file;
    let at = -1;
    for (const spelling of new Set([written, written.replaceAll('/', '\\/')])) {
      do at = spelling === '' ? -1 : text.indexOf(spelling, at + 1);
      while (at >= 0 && !/^[\s"']?[\s"':,}]?$/.test((text[at - 1] ?? ' ') + (text[at + spelling.length] ?? '')));
      if (at >= 0) break;
    }
    if (at < 0) return { file: location };
    file.lineStarts ??= Array.from(text.matchAll(/\r\n?|\n/g), ({ index }) => index + 1);
    return { file: location, line: file.lineStarts.findLastIndex((start) => start <= at) + 2 };
  }

  /** What a part stands for. Whatever is written beside a `$ref` beats what that leads to. */
  resolve(value: unknown): JsonObject {
    const part = objectOf(value);
    if (typeof part.$ref !== 'string') return part;
    const { $ref, $file, ...beside } = part;
    return { ...this.resolve(this.target(part)), ...beside };
  }

  /** What a part's `$ref` leads to, which may be another reference. Throws if they go round in a circle. */
  target(reference: JsonObject): unknown {
    const first = this.#step(reference);
    const seen = new Set<unknown>([reference]);
    for (let next = first; isObject(next) && typeof next.$ref === 'string'; next = this.#step(next)) {
      if (seen.size < seen.add(next).size) continue;
      const where = this.where(next.$ref, Number(next.$file));
      throw errorAt(where, `the $ref "${next.$ref}" leads back to itself, and so never ends. Correct it.`);
    }
    return first;
  }

  #step({ $ref, $file }: JsonObject): unknown {
    const [reference, fileIndex] = [String($ref), Number($file)];
    const key = `${fileIndex} ${reference}`;
    const target = this.#targets.get(key) ?? this.#find(reference.trim(), fileIndex);
    if (target == null) {
      const where = this.where(reference, fileIndex);
      throw new BrokenReference(where, `the $ref "${reference}" leads to nothing. Correct it, or add what it names.`);
    }
    this.#targets.set(key, target);
    return target;
  }

  #find(reference: string, fileIndex: number): unknown {
    const [, address = '', fragment = ''] = /^([^#]*)#?(.*)$/s.exec(reference) ?? [];
    const from = this.#files[fileIndex] as File;
    const named = (file: File, name: string): JsonObject | undefined =>
      /\$(?:id|anchor|dynamicAnchor)/.test(file.text) ? (file.named ??= namedParts(file.root)).get(name) : undefined;
    const within = (file: File, root: unknown): unknown =>
      fragment === '' || fragment.startsWith('/')
        ? pointTo(root, fragment)
        : (named(file, `#${fragment}`) ?? pointTo(root, `/${fragment}`));
    if (address === '') return within(from, from.root);

    const referred = follow(address, from);
    const file = this.#byPath.get(referred.path);
    if (file && !(file instanceof BrokenReference)) return within(file, file.root);
    if (!file) throw new Unread(referred, this.where(reference, fileIndex));
    // Swagger 2.0's tools take a bare name for that of a definition.
    const local = named(from, address) ?? pointTo(from.root, `/definitions/${address}`);
    if (local === undefined) throw file;
    return within(from, local);
  }

  async #read({ file, where }: Unread): Promise<void> {
    try {
      await this.#add(file, await readReferred(this.artifact, file, where));
    } catch (error) {
      if (!(error instanceof BrokenReference)) throw error;
      this.#byPath.set(file.path, error);
    }
  }

  async #add(referred: Referred, bytes: Uint8Array): Promise<void> {
    const location = locationOf(this.artifact, referred);
    const text = textOfFile(bytes, location);
    const root = await this.parser.parse(text, location, this.#files.length);
    const file = { ...referred, text, root };
    this.#files.push(file);
    this.#byPath.set(file.path, file);
  }
}
