import type { Artifact, DescriptionSet, IArtifactInstaller, IArtifactReader, ReadResult } from '../../../sdk/index.js';
import {
  logFault,
  Reader,
  type Content,
  type Instance,
  type InterfaceContract,
  type Made,
  type Reading,
  type ReadRequest,
} from '../../framework/index.js';
import type { Log } from '../../reporting/log.js';
import { translationPatterns } from '../descriptions/from-xml.js';
import type { DescriptionCache } from './description-cache.js';
import { checkedDescriptions, entrySetOf } from './description-set.js';
import type { EntrySet } from './entry.js';
import { declaredBy } from './manifest-catalog.js';
import type { Inquiries, ReadingCache } from './reading-cache.js';
import type { RegisteredDescriptions } from './registered-descriptions.js';

/** What the catalog gets of one file. */
export interface MadeServices extends Made, Pick<ReadResult, 'name' | 'unasked'> {
  /** Absent after the dry run of an installer that does not tell. */
  readonly sets?: readonly EntrySet[];
}

export interface ReaderMeans {
  readonly registered: RegisteredDescriptions;
  readonly readingCache: ReadingCache;
  readonly log: Log;
  deadlineMs(this: void): number;
  /** A file has services that are made of others. Its reading waits for this. */
  onOutlines(this: void): Promise<void>;
  /** An installer's process has been replaced, and has lost its files. */
  onEmptied(this: void): void;
}

export const madeOf = ({ made = {} }: Reading): MadeServices => made;
export const setsOf = (reading: Reading): readonly EntrySet[] => madeOf(reading).sets ?? [];

const artifactOf = (
  { location, name, bytes, siblings, folderName }: Content,
  { readFile }: Pick<Artifact, 'readFile'>,
): Artifact => ({
  location,
  name,
  bytes,
  siblings,
  folderName,
  readFile,
});

/** A file in a bundle is that bundle's, and joins its group. A loose one needs the bundle of its reader to run. */
function adopt(
  given: DescriptionSet,
  { location }: Content,
  { generation }: ReadRequest,
  reader: Instance,
): Promise<EntrySet> {
  const { manifest, location: at, shipped } = reader.component.runnable;
  const owner = generation
    ? {
        bundle: generation.manifest.name,
        group: declaredBy(generation).group,
        reader: { manifest, location: at, shipped },
      }
    : { bundle: reader.isHostsOwn ? undefined : reader.bundle, file: location };
  return entrySetOf(given, { location, origin: location, ...owner });
}

/** An `IArtifactReader`. */
class ServiceReader extends Reader {
  /** A reader that gives the same object again, as while its database is away, costs no more work. */
  private readonly known = new WeakMap<ReadResult, { content: Content; made: MadeServices }>();

  constructor(
    instance: Instance,
    private readonly means: ReaderMeans,
  ) {
    super(instance, means.deadlineMs);
  }

  async read(content: Content, request: ReadRequest): Promise<MadeServices> {
    const result = await this.resultFor(content, request);
    const known = this.known.get(result);
    if (known?.content === content) return known.made;
    const sets = [await adopt(result, content, request, this.instance)];
    for (const set of result.more ?? []) sets.push(await adopt(set, content, request, this.instance));
    if (result.derive) await this.means.onOutlines();
    const { name, remember, unasked } = result;
    // Only the configuration can decide the rest, so the part that works is as good as this version gets.
    const isPartlyUsable = sets.some(({ entries }) => entries.some(({ unavailable }) => unavailable === undefined));
    const undecided = isPartlyUsable && result.undecided?.retryAfterMs === undefined ? undefined : result.undecided;
    if (undecided) this.known.set(result, { content, made: { sets, name, undecided, unasked, remember } });
    return this.known.get(result)?.made ?? { sets, name, remember };
  }

  /**
   * A shipped reader has the property `reader.repeatable` if its result depends only on the files that it reads, and on
   * whether the connections that it asks for exist. What it makes of a file with no earlier version is then kept.
   */
  private resultFor(content: Content, request: ReadRequest): Promise<ReadResult> {
    const { signal, connectionNames, remembered, said, program, isDryRun } = request;
    const read = ({ readFile, getConnection }: Inquiries): Promise<ReadResult> => {
      const context = { signal, getConnection, connectionNames, remembered, said, program };
      return this.ask('read', (reader: IArtifactReader) => reader.read(artifactOf(content, { readFile }), context));
    };
    const { name, runnable, properties } = this.instance.component;
    if (!runnable.shipped || properties['reader.repeatable'] !== true || isDryRun || remembered !== undefined)
      return read(request);
    const place = JSON.stringify([name, content.location, connectionNames]);
    return this.means.readingCache.read(place, artifactOf(content, request), request, async (inquiries) => {
      const result = await read(inquiries);
      return { ...result, descriptions: await checkedDescriptions(result.descriptions) };
    });
  }
}

/** An `IArtifactInstaller` as a reader: to read a file is to install it, and its services are what that registers. */
class InstallerAdapter extends Reader {
  override readonly installed = new Map<string, Content>();

  constructor(
    instance: Instance,
    private readonly means: ReaderMeans,
  ) {
    super(instance, means.deadlineMs);
    instance.restarted?.add(() => {
      this.installed.clear();
      means.onEmptied();
    });
  }

  async read(content: Content, request: ReadRequest): Promise<MadeServices> {
    const [artifact, { location }] = [artifactOf(content, request), content];
    if (request.isDryRun) {
      const set = await this.ask('check', (installer: IArtifactInstaller) => installer.check?.(artifact));
      return { sets: set ? [await adopt(set, content, request, this.instance)] : undefined };
    }
    const sets = await this.means.registered.forFile(this.instance, location, async () => {
      if (this.installed.get(location) === content) return;
      await this.ask('install', (installer: IArtifactInstaller) => installer.install(artifact));
      this.installed.set(location, content);
    });
    return { sets };
  }

  override async uninstall(location: string): Promise<void> {
    const { registered, log } = this.means;
    this.installed.delete(location);
    registered.forget(this.instance, location);
    await this.ask('uninstall', (installer: IArtifactInstaller) => installer.uninstall(location)).catch(
      (error: unknown) =>
        logFault(log.child({ bundle: this.instance.bundle }), `Uninstalling ${location} failed`, error),
    );
  }
}

export const readerContracts = (means: ReaderMeans): InterfaceContract[] => [
  {
    name: 'IArtifactReader',
    methods: ['getPatterns', 'read'],
    constants: ['getPatterns'],
    eager: true,
    prepare: (instance) => new ServiceReader(instance, means),
  },
  {
    name: 'IArtifactInstaller',
    methods: ['getPatterns', 'install', 'uninstall'],
    constants: ['getPatterns'],
    eager: true,
    prepare: (instance) => new InstallerAdapter(instance, means),
  },
];

/** The host's own reader, for descriptions in XML. */
export const descriptionReader = (cache: DescriptionCache, log: Log): IArtifactReader => ({
  getPatterns: () => ['*.xml'],
  getSiblingPatterns: translationPatterns,
  read({ location, bytes, siblings }) {
    const { description, findings } = cache.read(bytes, { location, siblings });
    for (const message of findings) log.warn(message);
    return { descriptions: [description] };
  },
});
