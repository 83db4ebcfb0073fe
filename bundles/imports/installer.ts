import path from 'node:path';
import type {
  Artifact,
  BundleFiles,
  ComponentContext,
  DescriptionSet,
  IArtifactInstaller,
  IServiceDescriptionRegistry,
} from 'plugbay/sdk';
import { openApi } from './openapi/importer.js';
import type { Api, Importer } from './shared/importer.js';
import { wsdl } from './wsdl/importer.js';

const IMPORTERS: readonly Importer[] = [openApi, wsdl];

const importerFor = (name: string): Importer | undefined =>
  IMPORTERS.find(({ patterns }) => patterns.some((pattern) => name.toLowerCase().endsWith(pattern.slice(1))));

/** A document that has been read. */
interface Document {
  readonly name: string;
  /** Those of its operations. */
  readonly labels: ReadonlySet<string>;
  /** The locations of the files that it refers to. */
  readonly referred: ReadonlySet<string>;
  /** It has no operations and no fault, as a file of shared schemas has none. */
  readonly holdsOnlyParts: boolean;
  /** Its services, while another document has its name. */
  waiting?: DescriptionSet;
}

/** Makes a group of services of each API document. */
export class ApiInstaller implements IArtifactInstaller {
  /** Set by the host. */
  registry!: IServiceDescriptionRegistry;
  #files!: BundleFiles;
  /** By location. */
  readonly #documents = new Map<string, Document>();

  activate({ files }: ComponentContext): void {
    this.#files = files;
  }

  getPatterns(): string[] {
    return IMPORTERS.flatMap(({ patterns }) => patterns);
  }

  recognizes(name: string, bytes: Uint8Array): boolean {
    return importerFor(name)?.recognizes(name, bytes) ?? false;
  }

  async check(artifact: Artifact): Promise<DescriptionSet> {
    return (await this.#read(artifact)).set;
  }

  async install(artifact: Artifact): Promise<void> {
    const { location } = artifact;
    const referred = new Set<string>();
    const readFile = async (file: string): Promise<Uint8Array | undefined> => {
      referred.add(path.posix.join(path.posix.dirname(location), file));
      return artifact.readFile?.(file);
    };
    const { api, set } = await this.#read({ ...artifact, readFile });
    const before = this.#documents.get(location);
    const lost = api.omissions.find(({ broken }) => broken?.some((label) => before?.labels.has(label)));
    if (lost) throw new Error(`${lost.message} Until then, the last good version of ${artifact.name} runs.`);
    if (before?.labels.size && api.operations.length === 0) {
      const cause = api.omissions[0]?.message ?? `${location}: it no longer has any operations.`;
      throw new Error(`${cause} The last good version runs. To end its services, remove the file.`);
    }

    const name = set.group?.id ?? '';
    const document: Document = {
      name,
      labels: new Set(api.operations.map(({ label }) => label)),
      referred,
      holdsOnlyParts: api.operations.length + api.omissions.length === 0,
    };
    const holder = this.#holderOf(name, location);
    if (holder === undefined) await this.registry.set(location, set);
    else await this.#keepWaiting(location, Object.assign(document, { waiting: set }), holder);
    this.#documents.set(location, document);
    if (before && before.name !== name) await this.#handOver(before.name);
    await this.#listUnusedParts([location, ...referred, ...(before?.referred ?? [])]);
  }

  async uninstall(location: string): Promise<void> {
    const document = this.#documents.get(location);
    this.#documents.delete(location);
    // The successor first, so that a file which was only renamed leaves no gap.
    if (document) await this.#handOver(document.name);
    await this.registry.delete(location);
    await this.#listUnusedParts([...(document?.referred ?? [])]);
  }

  async #read(artifact: Artifact): Promise<{ api: Api; set: DescriptionSet }> {
    const importer = importerFor(artifact.name);
    if (!importer) throw new Error(`${artifact.location}: its name is not that of an API document.`);
    const api = await importer.read(artifact, this.#files);
    const { describeApi } = await import('./shared/describe.js');
    const set = await describeApi(artifact, api);
    // A file that only holds parts for other documents needs neither a group nor a name of its own.
    return { api, set: api.operations.length > 0 ? set : { descriptions: [], problems: set.problems } };
  }

  /** A file of parts is worth a word only while no document refers to it. */
  async #listUnusedParts(locations: readonly string[]): Promise<void> {
    for (const location of new Set(locations)) {
      if (!this.#documents.get(location)?.holdsOnlyParts) continue;
      const isUsed = [...this.#documents.values()].some(({ referred }) => referred.has(location));
      const problem = `${location}: it has no operations, and no document uses it, so it makes no services.`;
      await this.registry.set(location, { descriptions: [], problems: isUsed ? [] : [problem] });
    }
  }

  #holderOf(name: string, except?: string): string | undefined {
    if (name === '') return undefined;
    return [...this.#documents].find(([at, other]) => at !== except && other.name === name && !other.waiting)?.[0];
  }

  #keepWaiting(location: string, { name }: Document, holder: string): Promise<void> {
    const conflict = `${location}: it is not used, because ${holder} has the name "${name}" too. Rename or remove one.`;
    return this.registry.set(location, { descriptions: [], problems: [conflict] });
  }

  /** Gives a name that has become free to the first document that waits for it. */
  async #handOver(name: string): Promise<void> {
    for (const [location, document] of this.#documents) {
      if (document.name !== name || !document.waiting) continue;
      const holder = this.#holderOf(name);
      if (holder !== undefined) await this.#keepWaiting(location, document, holder);
      else {
        await this.registry.set(location, document.waiting);
        document.waiting = undefined;
      }
    }
  }
}
