import path from 'node:path';
import type { IServiceDescription, UnaskedServer } from '../../sdk/index.js';
import {
  checkBundles,
  FileVersion,
  locationOf,
  NamePattern,
  NO_METADATA,
  statOf,
  wantsMetadata,
  type CheckedBundle,
  type LooseFile,
  type Permissions,
  type Reading,
} from '../framework/index.js';
import { messageOf, SourceError } from '../reporting/problems.js';
import { askedOf } from '../services/catalog/asks.js';
import { definedServices } from '../services/catalog/defined-services.js';
import { deriveAll } from '../services/catalog/derive.js';
import type { CatalogEntry } from '../services/catalog/entry.js';
import { isDescription, readBundleCatalog } from '../services/catalog/manifest-catalog.js';
import { CATALOG_KEY, MANIFEST_RULES } from '../services/catalog/manifest-rules.js';
import { factsOf } from '../services/catalog/provider-facts.js';
import { madeOf, setsOf } from '../services/catalog/readers.js';
import { adviceOnUnused } from '../services/catalog/unused-files.js';
import { readDescription, translationPatterns, type DescriptionFile } from '../services/descriptions/from-xml.js';
import { lintDescription, lintTransportParameters } from '../services/descriptions/lint.js';
import { compileMapping } from '../services/mapping/compile.js';
import { Confinement } from '../services/permissions/confinement.js';
import { askedBy, merged } from '../services/permissions/permissions.js';
import type { ServiceLayer } from '../services/service-layer.js';
import { readSettings } from '../services/settings/declared.js';
import { readXml } from '../xml/read-xml.js';
import { FolderOnDisk, withReaders } from './readers.js';

export interface CheckOptions {
  /** API documents are read under this name, in place of their own. */
  readonly name?: string;
  /** The bundles to start for their readers. No other code of yours runs. */
  readonly readers?: readonly string[];
}

/** What `plugbay check` found. The counts are of what it looked at. */
export interface CheckReport {
  descriptions: number;
  bundles: number;
  /** Loose files of other kinds, such as API documents and monitor models. */
  files: number;
  /** The services that it could read, and the places whose services are known only once they run. */
  readonly services: IServiceDescription[];
  readonly unread: string[];
  readonly unasked: UnaskedServer[];
  /** By the location of each bundle and loose file: what it needs to be granted where it is confined. */
  readonly permissions: Map<string, Permissions>;
  readonly errors: SourceError[];
  readonly warnings: SourceError[];
}

class Checker {
  readonly report: CheckReport = {
    descriptions: 0,
    bundles: 0,
    files: 0,
    services: [],
    unread: [],
    unasked: [],
    permissions: new Map(),
    errors: [],
    warnings: [],
  };
  /** Paths may overlap, and a file is no duplicate of itself. */
  private readonly seen = new Set<string>();
  private readonly locationsById = new Map<string, string>();
  private readonly locationsByName = new Map<string, string>();
  /** The services that are made of others, which can be checked only once all have been read. */
  private readonly outlines: CatalogEntry[] = [];
  /** The bundle or loose file of each of those, by id. */
  private readonly subjects = new Map<string, string>();
  private readonly folders = new Map<string, FolderOnDisk>();
  /** The location of the bundle or loose file that is being checked. */
  private subject = '';

  constructor(
    private readonly layer: ServiceLayer,
    private readonly name?: string,
  ) {}

  async path(target: string): Promise<void> {
    const absolute = path.resolve(target);
    const top = statOf(absolute)?.isFile() ? undefined : absolute;
    const { bundles, files, errors } = await checkBundles(absolute, MANIFEST_RULES);
    const errorsBefore = this.report.errors.length;
    this.report.errors.push(...errors);
    for (const bundle of bundles.filter(({ source }) => this.isNew(source.location)))
      await this.attempt(bundle.manifest.file, () => this.bundle(bundle));
    let claimed = 0;
    for (const file of files.sort((a, b) => a.location.localeCompare(b.location))) {
      if (!this.isNew(file.location)) claimed++;
      else await this.attempt(file.location, async () => void (claimed += Number(await this.file(file, top))));
    }
    if (bundles.length + claimed === 0 && this.report.errors.length === errorsBefore) {
      const [named] = top === undefined ? files : [];
      const advice = named && (await adviceOnUnused(named.name, () => named.peek()));
      const reason =
        advice ??
        "there is nothing to check. Name a description (*.xml), an API document, a .sql, .graphql, .table.csv, .table.xlsx or .mcp.json file, a bundle's folder or archive, or a *.service.ts. For another kind of file, give its reader's bundle as --reader.";
      this.refuse(locationOf(absolute), reason);
    }
  }

  /** One that uses a service which only a running host knows cannot be judged here. */
  derive(): void {
    const known = this.report.services.map((description) => ({ description, groupId: '', origin: '' }));
    const index = new Map<string, CatalogEntry>(
      [...this.layer.catalog.view.entries(), ...known, ...this.outlines].map((entry) => [entry.description.id, entry]),
    );
    const unjudged = new Set<CatalogEntry | undefined>([undefined]);
    for (const entry of deriveAll(index, () => this.layer.catalog.view.coded)) {
      const { description, origin, derivation: { misfit, sources = [] } = {} } = entry;
      this.subject = this.subjects.get(description.id) ?? '';
      this.ask({ services: entry.uses?.filter((id) => this.subjects.get(id) !== this.subject) });
      if (!misfit) this.description(description, origin);
      else if (!sources.some((each) => unjudged.has(each))) this.report.errors.push(misfit);
      else {
        const reason = `"${description.id}" is not checked, since it uses a service that these files alone do not make: ${misfit.reason}`;
        this.report.warnings.push(new SourceError(misfit.file, misfit.line, reason));
        this.report.unread.push(origin);
        unjudged.add(entry);
      }
    }
  }

  private outline(entry: CatalogEntry): void {
    this.outlines.push(entry);
    this.subjects.set(entry.description.id, this.subject);
  }

  private ask(asked: Permissions): void {
    const { permissions } = this.report;
    const all = merged([permissions.get(this.subject), asked]);
    if (Object.keys(all).length > 0) permissions.set(this.subject, all);
  }

  private isNew(location: string): boolean {
    return this.seen.size < this.seen.add(location).size;
  }

  private async attempt(location: string, work: () => void | Promise<void>): Promise<void> {
    try {
      await work();
    } catch (error) {
      this.failed(location, error);
    }
  }

  private failed(location: string, error: unknown): void {
    if (error instanceof SourceError) this.report.errors.push(error);
    else this.refuse(location, `it cannot be read: ${messageOf(error)}`);
  }

  private refuse(location: string, reason: string): void {
    this.report.errors.push(new SourceError(location, undefined, reason));
  }

  private async bundle({ source, manifest, compiled }: CheckedBundle): Promise<void> {
    this.report.bundles++;
    this.subject = source.location;
    this.ask(askedBy(manifest));
    if (manifest.extensions.settings !== undefined) readSettings(manifest.extensions.settings, manifest);
    if (wantsMetadata(source)) this.report.warnings.push(new SourceError(source.location, undefined, NO_METADATA));
    const { descriptions, isPartial } = await definedServices({ source, manifest });
    if (isPartial) this.report.unread.push(source.location);
    this.report.descriptions += descriptions.length;
    for (const description of descriptions) this.defined(description, source.location);
    if (manifest.extensions.catalog === undefined) return;
    const catalog = readBundleCatalog(manifest.extensions.catalog, source, manifest, (bytes, file) =>
      this.xml(bytes, file),
    );
    for (const { description } of catalog.entries) this.description(description);
    if (!compiled) return;
    const extensions = new Map([[CATALOG_KEY, catalog]]);
    const versions = FileVersion.listedBy({ source, manifest, compiled, extensions, documents: catalog.documents });
    const readings = await this.layer.framework.files.readAside(versions, []);
    const referred = new Set(readings.flatMap((reading) => reading.referred));
    for (const reading of readings.filter(({ location, made }) => made ?? !referred.has(location))) {
      if (reading.reader) this.reading(reading);
      else {
        const reason = "no shipped reader takes it, so it is not checked. Name its reader's bundle with --reader.";
        this.report.warnings.push(new SourceError(reading.location, undefined, reason));
        this.report.unread.push(reading.location);
      }
    }
  }

  /** Whether any reader takes it. A file that was found in the folder `top` may be meant for none. */
  private async file(file: LooseFile, top?: string): Promise<boolean> {
    const { location, name } = file;
    const { files } = this.layer.framework;
    this.subject = location;
    const reader = files.readerOf(name);
    if (!reader || (reader.installed && !('check' in reader.instance.service))) return false;
    const parent = path.dirname(file.path);
    const folder = this.folders.get(parent) ?? new FolderOnDisk(parent, top);
    this.folders.set(parent, folder);
    if (!reader.instance.isHostsOwn) {
      const version = folder.version(file.path, top === undefined, top === undefined ? this.name : undefined);
      const [reading] = await files.readAside([version], []);
      if (!reading?.made && reading?.refusal === undefined) return false;
      this.report.files++;
      this.reading(reading);
      return true;
    }
    const bytes = await file.read();
    if (top !== undefined && !isDescription(bytes)) {
      const reason = `<${readXml(bytes, location).root.name}> is no service description, so it is not checked. A host refuses it unless a bundle claims it.`;
      this.report.warnings.push(new SourceError(location, undefined, reason));
      return true;
    }
    const siblings: Record<string, Uint8Array> = {};
    const patterns = translationPatterns(name).map((text) => new NamePattern(text));
    for (const sibling of folder.siblingsOf(file, patterns)) siblings[sibling.name] = await sibling.read();
    this.description(this.xml(bytes, { location, siblings }));
    return true;
  }

  private xml(bytes: Uint8Array, file: DescriptionFile): IServiceDescription {
    this.report.descriptions++;
    const { description, warnings } = readDescription(bytes, file);
    this.report.warnings.push(...warnings);
    return description;
  }

  private reading(reading: Reading): void {
    const { location, errors = [], made } = reading;
    this.report.errors.push(...errors);
    if (!made) return;
    const { name, sets, undecided, unasked = [] } = madeOf(reading);
    if (!sets || undecided) this.report.unread.push(location);
    this.report.unasked.push(...unasked);
    this.ask({ connections: unasked.flatMap(({ connection }) => connection ?? []) });
    const first = name === undefined ? undefined : this.locationsByName.get(name);
    if (first !== undefined) return this.refuse(location, `${first} has the name "${name}" too. Rename or remove one.`);
    if (name !== undefined) this.locationsByName.set(name, location);
    for (const { entries, warnings = [] } of setsOf(reading)) {
      this.report.warnings.push(...warnings);
      this.report.descriptions += entries.length;
      for (const entry of entries)
        if (entry.derive) this.outline(entry);
        else this.description(entry.description, location, entry.uses);
    }
  }

  private claim(id: string, location: string): void {
    const first = this.locationsById.get(id);
    if (first === undefined) this.locationsById.set(id, location);
    else this.refuse(location, `the id "${id}" is taken by ${first}. Change one.`);
  }

  /** A service of `defineService` has no mapping, and asks for nothing but what its manifest does. */
  private defined(description: IServiceDescription, location: string): void {
    this.claim(description.id, location);
    this.subjects.set(description.id, this.subject);
    this.report.services.push(description);
  }

  private description(description: IServiceDescription, file = description.id, uses?: readonly string[]): void {
    const { id, location = file } = description;
    this.claim(id, location);
    // The transport of a bundle that has not been started cannot say which parameters it reads.
    const transport = this.layer.catalog.view.transports.get(description.transportId);
    const known = transport && factsOf(transport, 'IServiceTransport').parameters;
    this.report.warnings.push(
      ...lintDescription(description),
      ...(known ? lintTransportParameters(description, known) : []),
    );
    try {
      compileMapping(description);
      this.report.services.push(description);
      const { view } = this.layer.catalog;
      const stranger = new Confinement({ subject: { kind: 'file', name: file }, name: '', place: '' }, view.config);
      this.ask(askedOf(stranger, { description, uses }, view, view.config));
    } catch (error) {
      this.failed(location, error);
    }
  }
}

/** Checks descriptions, bundles and folders of them as a host would read them together. It runs none of their code. */
export function checkPaths(
  targets: readonly string[],
  { name, readers = [] }: CheckOptions = {},
): Promise<CheckReport> {
  return withReaders(readers, async (layer) => {
    const checker = new Checker(layer, name);
    for (const target of targets) await checker.path(target);
    checker.derive();
    return checker.report;
  });
}
