import path from 'node:path';
import { TimeSlice, type Command, type Program, type Said } from '../../../sdk/index.js';
import { sameItems } from '../../async/memo.js';
import { sourceErrorsOf, type SourceError } from '../../reporting/problems.js';
import type { Generation } from '../generations/generations.js';
import { PLAIN } from '../manifest/setup.js';
import type { LooseFile } from '../sources/inventory.js';
import { isInside, toPosix } from '../sources/paths.js';
import { fileInMemory, Folder, type NamePattern } from './folder.js';
import type { Content, Made, Reader } from './reader.js';

export type Connection = Readonly<Record<string, string>>;
export type Connections = (name: string) => Connection | undefined;

/** What one reader, with given connections, makes of one version of a file. With neither outcome, it was passed over. */
export interface Reading {
  readonly location: string;
  /** The bundle that lists the file, unless it lies loose. */
  readonly generation?: Generation;
  /** The instance of that bundle that it was read for. */
  readonly instance?: string;
  readonly reader?: Reader;
  /** The connections, and the locations of the other files, that the reader asked for. */
  readonly connections: Map<string, Connection | undefined>;
  readonly referred: string[];
  /** The names of the far sides that the reader asked about, and whether it asked for leave to run a command. */
  readonly hearings: Set<string>;
  runsProgram?: boolean;
  made?: Made;
  refusal?: string;
  /** What the reader threw, which the refusal is made of. */
  errors?: readonly SourceError[];
  /** The refusal is not the reader's but the configuration's. */
  isForbidden?: boolean;
}

/** What a reader wants to know of a far side, for one version of a file. */
export interface Question {
  readonly version: FileVersion;
  readonly live?: FileVersion;
  readonly reader: Reader;
  readonly name: string;
  readonly content: unknown;
  readonly isDryRun: boolean;
}

/** What the layer above lets a file and its reader do. */
export interface FileRules {
  /** Why the reader may not have this file, or the other one that it `refers` to. */
  whyNotRead(version: FileVersion, reader: Reader, refers?: LooseFile): string | undefined;
  /** As much of a connection as the reader may see when it reads this file. */
  connectionFor(version: FileVersion, reader: Reader, name: string, entry: Connection): Connection | undefined;
  /** Why a file that runs may not make these services when it is read again. */
  whyNotListed(reading: Reading): string | undefined;
  said(question: Question): Promise<Said>;
  /** Throws if the command may not run. */
  program(version: FileVersion, reader: Reader, command: Command, isDryRun: boolean): Program;
}

export interface ReadOptions {
  readonly rules: Pick<FileRules, 'whyNotRead' | 'said' | 'program'>;
  /** Where its siblings and references are. Without this, it has only those that it was read with before. */
  readonly folder?: Folder;
  readonly connections: Connections;
  readonly signal: AbortSignal;
  /** The live version of the same file. */
  readonly live?: FileVersion;
  readonly isDryRun?: boolean;
}

/** Where a version's files have what far sides have said. No watched file has such a path. */
export const SAID = '.said/';

/** Shared, since a start loads thousands of small files and must let calls through. */
const slice = new TimeSlice();

const NOTHING_SAID = new Map<string, Said>();

/** One version of a file, with its siblings and the files that it refers to. Once loaded, its bytes never change. */
export class FileVersion {
  content?: Content;
  /** For a bundle's file: the setup that it is read for. */
  setup = PLAIN;
  /** The latest reading that has ended, and the one whose services calls see. */
  reading?: Reading;
  listed?: Reading;
  /** What far sides had said when it was read, by name. If they have said more since, `news` is for its successor. */
  said: ReadonlyMap<string, Said> = NOTHING_SAID;
  news?: ReadonlyMap<string, Said>;
  /** For a live file of a bundle: the version with its news, until calls see that one. */
  successor?: FileVersion;
  private siblings: { patterns: readonly NamePattern[]; files: readonly LooseFile[] } = { patterns: [], files: [] };
  /** By absolute path. */
  private readonly referred = new Map<string, { file?: LooseFile; bytes?: Uint8Array }>();

  /** `own` holds all its siblings and references, if it does not lie in a watched folder. */
  constructor(
    readonly file: LooseFile,
    private readonly own = file.companions && new Folder(file.companions),
    readonly generation?: Generation,
    /** It is read even if the reader does not recognize it. */
    private readonly isNamed = false,
  ) {}

  /** A version of each file that a bundle leaves to readers. */
  static listedBy(generation: Generation): FileVersion[] {
    const { source, documents } = generation;
    // A reader may remember a file by its bytes, so no two lists share that object.
    const inBundle = ([name, bytes]: [string, Uint8Array]): LooseFile =>
      fileInMemory(source.path, path.join(source.path, name), bytes.subarray(), `${source.location}/${name}`);
    const folder = new Folder([...source.files].map(inBundle));
    return documents.flatMap(({ name, isNamed }) => {
      const file = folder.at(path.join(source.path, name));
      return file ? new FileVersion(file, folder, generation, isNamed) : [];
    });
  }

  /** The files that it refers to and that were there, by their paths from its folder. */
  get references(): Map<string, Uint8Array> {
    const from = path.dirname(this.file.path);
    return new Map(
      [...this.referred].flatMap(([at, { bytes }]) => (bytes ? [[toPosix(path.relative(from, at)), bytes]] : [])),
    );
  }

  /** Every file of this version, by its path from the folder of the main one. */
  get files(): Map<string, Uint8Array> {
    const { siblings = {}, bytes } = this.content ?? {};
    return new Map([
      ...[...this.said].flatMap(([name, { text }]) =>
        text === undefined ? [] : [[SAID + name, Buffer.from(text)] as const],
      ),
      ...this.references,
      ...Object.entries(siblings),
      ...(bytes ? [[this.file.name, bytes] as const] : []),
    ]);
  }

  /** Some of its bytes belong to a later change than the one that it came with. */
  get isOvertaken(): boolean {
    const referred = [...this.referred.values()].map(({ file }) => file);
    return [this.file, ...this.siblings.files, ...referred].some((file) => file?.isOvertaken);
  }

  /** Takes the news of the version whose place it takes, if its file is still the same. */
  after(earlier: FileVersion | undefined): this {
    if (earlier?.file === this.file && earlier.news) this.said = earlier.news;
    return this;
  }

  /** The next version of a bundle's file, if it has news. */
  withNews(): FileVersion | undefined {
    return this.news && new FileVersion(this.file, this.own, this.generation, this.isNamed).after(this);
  }

  /** Whether `other` is the same file of the same instance, in another generation of its bundle. */
  succeeds(other: FileVersion): boolean {
    const pathOf = ({ file }: FileVersion): string => path.relative(file.root, file.path);
    return this.setup.name === other.setup.name && pathOf(this) === pathOf(other);
  }

  hasSameContent(other: FileVersion | undefined): boolean {
    if (!other?.content || !this.content) return false;
    const [mine, theirs] = [this.files, other.files];
    const isShared = ([name, bytes]: [string, Uint8Array]): boolean =>
      theirs.has(name) && Buffer.compare(bytes, theirs.get(name) as Uint8Array) === 0;
    return mine.size === theirs.size && [...mine].every(isShared);
  }

  /** Whether `folder` has other siblings or references for it than those that it was read with, or it has news. */
  isOutdatedIn(folder: Folder): boolean {
    if (this.news) return true;
    if (this.own) return false;
    for (const [at, { file }] of this.referred) if (folder.at(at) !== file) return true;
    return !sameItems(folder.siblingsOf(this.file, this.siblings.patterns), this.siblings.files);
  }

  /** Starts a reading, which is filled in by the time that `done` resolves. It never rejects. */
  read(reader: Reader | undefined, given: ReadOptions): { reading: Reading; done: Promise<void> } {
    const options = this.own ? { ...given, folder: this.own } : given;
    const { generation, file } = this;
    const { location } = file;
    const reading: Reading = {
      location,
      generation,
      instance: this.setup.name,
      reader,
      connections: new Map(),
      referred: [],
      hearings: new Set(),
    };
    const refuse = (error: unknown): void => {
      reading.errors = sourceErrorsOf(error, location);
      reading.refusal = reading.errors.map(({ message }) => message).join('\n');
    };
    if (!reader && generation)
      refuse(
        'no reader takes this kind of file. Install the bundle that reads it, or take it out of "catalog.descriptions".',
      );
    if (!reader) return { reading, done: Promise.resolve() };
    const load = (): Promise<boolean> => this.load(reader, options);
    const make = async (isRecognized: boolean): Promise<void> => {
      if (!isRecognized) return;
      this.assertAllowed(reading, options);
      for (const sibling of this.siblings.files) this.assertAllowed(reading, options, sibling);
      reading.made = this.madeBefore(reader, options) ?? (await this.make(reader, reading, options));
    };
    const done = reader.installed ? reader.inTurn(() => load().then(make)) : reader.inTurn(load).then(make);
    return { reading, done: done.catch(refuse) };
  }

  /** False if the reader passes it over. A file that cannot be read is worth a word only if it looks meant for the reader. */
  private async load(reader: Reader, { folder, live, signal }: ReadOptions): Promise<boolean> {
    if (slice.isOver) await slice.pause();
    signal.throwIfAborted();
    const { file, content, isNamed } = this;
    let loaded: Promise<Uint8Array> | undefined;
    const bytes = (): Promise<Uint8Array> => (loaded ??= content ? Promise.resolve(content.bytes) : file.read());
    const isOwn = isNamed || reader.isLike((live ?? this).listed?.reader);
    if (!isOwn && !(await reader.recognizes(file.name, () => bytes().catch(() => file.peek())))) return false;
    if (content && (!folder || this.reading?.reader === reader)) return true;
    const patterns = await reader.siblingPatterns(file.name);
    this.siblings = { patterns, files: folder?.siblingsOf(file, patterns) ?? [] };
    const siblings: [string, Uint8Array][] = [];
    for (const sibling of this.siblings.files) siblings.push([sibling.name, await sibling.read()]);
    const parent = path.dirname(file.path);
    // A bundle goes by its name, since that of its folder or archive changes with its version.
    const top = this.generation && path.posix.basename(this.generation.manifest.name);
    this.content = {
      location: file.location,
      name: file.name,
      bytes: await bytes(),
      siblings: Object.fromEntries(siblings),
      folderName: parent === file.root ? top : path.basename(parent),
    };
    return true;
  }

  /** A file that was only written again as it was need not be read again, unless its reading depends on more. */
  private madeBefore(reader: Reader, { live, isDryRun }: ReadOptions): Made | undefined {
    const { reading } = live ?? {};
    const isPlain =
      reading?.reader === reader &&
      !reading.runsProgram &&
      reading.connections.size + reading.referred.length + reading.hearings.size === 0;
    if (this.reading || this.generation || isDryRun || !isPlain || !this.hasSameContent(live)) return undefined;
    this.content = live?.content;
    return reading.made;
  }

  private async make(reader: Reader, reading: Reading, options: ReadOptions): Promise<Made> {
    const { signal, connections, live, rules, isDryRun = false } = options;
    let { folder } = options;
    const readFile = (reference: string): Promise<Uint8Array | undefined> =>
      this.readReferred(reference, reading, folder, { rules });
    const getConnection = (name: string): Promise<Connection | undefined> => {
      reading.connections.set(name, connections(name));
      return Promise.resolve(structuredClone(reading.connections.get(name)));
    };
    const said = async (name: string, content: unknown): Promise<Said> => {
      reading.hearings.add(name);
      const answer = await rules.said({ version: this, live, reader, name, content, isDryRun });
      signal.throwIfAborted();
      if (!this.said.has(name)) this.said = new Map([...this.said, [name, answer]]);
      return answer;
    };
    const program = (command: Command): Promise<Program> => {
      reading.runsProgram = true;
      return new Promise((resolve) => resolve(rules.program(this, reader, command, isDryRun)));
    };
    const remembered = (live ?? this).listed?.made?.remember;
    const request = {
      signal,
      readFile,
      getConnection,
      connectionNames: this.setup.connections,
      remembered,
      said,
      program,
      generation: this.generation,
      isDryRun,
    };
    // An installer may keep its artifact, which must not keep thousands of other files in memory.
    return await reader.read(this.content as Content, request).finally(() => (folder = undefined));
  }

  private assertAllowed(reading: Reading, { rules }: Pick<ReadOptions, 'rules'>, other?: LooseFile): void {
    const why = reading.reader && rules.whyNotRead(this, reading.reader, other);
    if (why === undefined) return;
    reading.isForbidden = true;
    throw new Error(why);
  }

  private async readReferred(
    reference: string,
    reading: Reading,
    folder: Folder | undefined,
    options: Pick<ReadOptions, 'rules'>,
  ): Promise<Uint8Array | undefined> {
    const { file, generation } = this;
    const target = path.resolve(path.dirname(file.path), generation ? reference.normalize('NFC') : reference);
    if (!isInside(file.root, target)) {
      const place = generation ? 'bundle' : 'watched folder';
      throw new Error(`"${reference}" leaves the ${place}. Copy that file into it, and refer to the copy.`);
    }
    reading.referred.push(path.posix.join(file.folder, toPosix(path.relative(path.dirname(file.path), target))));
    const known = this.referred.get(target) ?? { file: folder?.at(target) };
    this.referred.set(target, known);
    if (known.file) this.assertAllowed(reading, options, known.file);
    return (known.bytes ??= await known.file?.read());
  }
}
