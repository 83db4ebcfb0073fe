import fs from 'node:fs/promises';
import path from 'node:path';
import type { IServiceDescription } from '../../sdk/index.js';
import { adoptDescription } from '../services/descriptions/from-code.js';
import type { LooseFile } from '../framework/sources/inventory.js';
import { locationOf } from '../framework/sources/paths.js';
import { messageOf, SourceError } from '../reporting/problems.js';
import { readXml } from '../xml/read-xml.js';
import { compileMapping } from '../services/mapping/compile.js';
import { readBundleCatalog } from '../services/catalog/manifest-catalog.js';
import { MANIFEST_RULES } from '../services/catalog/manifest-rules.js';
import { lintDescription, lintTransportParameters } from '../services/descriptions/lint.js';
import { readDescription } from '../services/descriptions/from-xml.js';
import type { BundleManifest } from '../framework/manifest/manifest.js';

type File = Pick<LooseFile, 'location' | 'name' | 'read'>;

/** What `plugbay check` found. The counts are of what it looked at. */
export interface CheckReport {
  descriptions: number;
  bundles: number;
  /** Loose files of other kinds, such as API documents and monitor models. */
  files: number;
  /** The services that it could read, and the places whose services are known only once they run. */
  readonly services: IServiceDescription[];
  readonly unread: string[];
  readonly errors: SourceError[];
  readonly warnings: SourceError[];
}

const isDescription = (name: string): boolean => /\.xml$/i.test(name);

const onDisk = (file: string): File => ({
  location: locationOf(file),
  name: path.basename(file),
  read: () => fs.readFile(file),
});

/** The root of an XML file that is plainly of another kind, which some bundle's installer may claim. */
function otherRoot(bytes: Uint8Array, location: string): string | undefined {
  if (/serviceDescription|transportId/i.test(Buffer.from(bytes).toString('latin1').replaceAll('\0', '')))
    return undefined;
  return readXml(bytes, location).root.name;
}

/** Whether a bundle's code may add services to those that its manifest lists. A transport can bring samples. */
function makesServices({ components, extensions }: BundleManifest): boolean {
  return components.some(
    ({ provides, references }) =>
      provides.includes('IServiceCatalog') ||
      (provides.includes('IServiceTransport') && extensions.catalog === undefined) ||
      references.some((reference) => reference.interface === 'IServiceDescriptionRegistry'),
  );
}

/** The mappings to parameters that a shipped transport does not read. Another bundle's transport would have to be run to tell. */
async function unknownParameters(services: readonly IServiceDescription[]): Promise<SourceError[]> {
  if (services.length === 0) return [];
  const transports = await (await import('./shipped.js')).shippedTransports();
  return services.flatMap((description) => {
    const known = transports.get(description.transportId)?.getMetadata?.().parameters;
    return known ? lintTransportParameters(description, known) : [];
  });
}

class Checker {
  readonly report: CheckReport = {
    descriptions: 0,
    bundles: 0,
    files: 0,
    services: [],
    unread: [],
    errors: [],
    warnings: [],
  };
  /** Paths may overlap, and a file is no duplicate of itself. */
  private readonly seen = new Set<string>();
  private readonly locationsById = new Map<string, string>();
  private readonly claimed = new Set<string>();
  /** The file that makes each group. */
  private readonly locationsByName = new Map<string, string>();
  private readonly propertiesByFolder = new Map<string, string[]>();

  /** API documents are read under `name`, if it is given, in place of their own. */
  constructor(private readonly name?: string) {}

  async path(target: string): Promise<void> {
    const absolute = path.resolve(target);
    const isFile = (await fs.stat(absolute).catch(() => undefined))?.isFile();
    if (isFile && isDescription(target)) return this.file(onDisk(absolute), false);

    const { checkBundles } = await import('./check-bundles.js');
    const { bundles, files, errors } = await checkBundles(absolute, MANIFEST_RULES);
    this.report.errors.push(...errors);
    for (const { source, manifest } of bundles.filter((bundle) => this.isNew(bundle.source.location))) {
      this.report.bundles++;
      if (makesServices(manifest)) this.report.unread.push(source.location);
      if (manifest.extensions.catalog === undefined) continue;
      await this.attempt(manifest.file, async () => {
        const { descriptions, warnings, omissions } = await readBundleCatalog(
          manifest.extensions.catalog,
          source,
          manifest,
        );
        this.report.descriptions += descriptions.length;
        this.report.warnings.push(...warnings, ...omissions);
        for (const description of descriptions) this.description(description);
      });
    }
    const descriptions = files.filter(({ name }) => isDescription(name));
    for (const file of descriptions.sort((a, b) => a.location.localeCompare(b.location)))
      await this.file(file, !isFile);
    let claimed = 0;
    for (const file of files.filter(({ name }) => !isDescription(name))) {
      if (await this.claimedFile(file, isFile ? undefined : absolute)) claimed++;
    }
    if (bundles.length + descriptions.length + claimed + errors.length === 0) {
      const reason =
        "there is nothing to check. Name a description (*.xml), an API document, a bundle's folder or archive, or a *.service.ts.";
      this.report.errors.push(new SourceError(locationOf(absolute), undefined, reason));
    }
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
    const unreadable = (): SourceError =>
      new SourceError(location, undefined, `it cannot be read: ${messageOf(error)}`);
    this.report.errors.push(error instanceof SourceError ? error : unreadable());
  }

  private async siblings({ location, name }: File): Promise<Record<string, Uint8Array>> {
    const folder = path.dirname(location);
    const names =
      this.propertiesByFolder.get(folder) ?? (await fs.readdir(folder)).filter((each) => /\.properties$/i.test(each));
    this.propertiesByFolder.set(folder, names);
    const base = path.parse(name).name.toLowerCase();
    const siblings: Record<string, Uint8Array> = {};
    for (const each of names) {
      if (each.toLowerCase().startsWith(base)) siblings[each] = await fs.readFile(path.join(folder, each));
    }
    return siblings;
  }

  private async file(file: File, inFolder: boolean): Promise<void> {
    const { location } = file;
    if (!this.isNew(location)) return;
    await this.attempt(location, async () => {
      const bytes = await file.read();
      const other = inFolder ? otherRoot(bytes, location) : undefined;
      if (other !== undefined) {
        const reason = `<${other}> is no service description, so it is not checked. A host refuses it unless a bundle claims it.`;
        return void this.report.warnings.push(new SourceError(location, undefined, reason));
      }
      this.report.descriptions++;
      const read = readDescription(bytes, { location, siblings: await this.siblings(file) });
      this.report.warnings.push(...read.warnings);
      this.description(read.description);
    });
  }

  /** Checks a file with the shipped installer that claims it, and says whether one does. */
  private async claimedFile({ location, path: file }: LooseFile, foundIn?: string): Promise<boolean> {
    if (this.claimed.has(location)) return true;
    const { readWithShippedInstaller } = await import('./shipped.js');
    try {
      const read = await readWithShippedInstaller(file, {
        foundIn,
        name: foundIn === undefined ? this.name : undefined,
      });
      if (!read) return false;
      if (!read.set || read.set.unavailable !== undefined) this.report.unread.push(location);
      const { descriptions = [], defaultUrls } = read.set ?? {};
      // Only API documents have addresses of their own, and only they may not share a name.
      const group = defaultUrls && read.set?.group;
      const first = group && this.locationsByName.get(group.id);
      if (first)
        throw new SourceError(location, undefined, `${first} has the name "${group.id}" too. Rename or remove one.`);
      if (group) this.locationsByName.set(group.id, location);
      this.report.warnings.push(...read.warnings);
      this.report.descriptions += descriptions.length;
      for (const description of descriptions) this.description(adoptDescription({ location, ...description }));
    } catch (error) {
      // An installer may report several errors at once, a line each.
      const [own = '', ...more] = error instanceof SourceError ? error.reason.split(`\n${location}:`) : [];
      this.failed(location, error instanceof SourceError ? new SourceError(error.file, error.line, own) : error);
      const { positioned } = await import('../services/catalog/shipped-installers.js');
      for (const each of more) this.failed(location, positioned(`${location}:${each}`, location));
    }
    this.claimed.add(location);
    this.report.files++;
    return true;
  }

  private description(description: IServiceDescription): void {
    const { id, location = id } = description;
    const first = this.locationsById.get(id);
    if (first === undefined) this.locationsById.set(id, location);
    else
      this.failed(location, new SourceError(location, undefined, `the id "${id}" is taken by ${first}. Change one.`));
    this.report.warnings.push(...lintDescription(description));
    try {
      compileMapping(description);
      this.report.services.push(description);
    } catch (error) {
      this.failed(location, error);
    }
  }
}

/** Checks descriptions, bundles and folders of them as a host would read them together. It runs none of their code. */
export async function checkPaths(targets: readonly string[], name?: string): Promise<CheckReport> {
  const checker = new Checker(name);
  for (const target of targets) await checker.path(target);
  const { report } = checker;
  for (const warning of await unknownParameters(report.services)) report.warnings.push(warning);
  return report;
}
