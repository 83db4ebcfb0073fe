import path from 'node:path';
import { parseProperties } from '../../../sdk/index.js';
import type { BundleSource } from '../sources/inventory.js';
import { didYouMean } from '../../reporting/suggest.js';
import { findModule, locate, normalizePath, parseAt, refuse, SOURCE_EXTENSIONS } from './bundle-paths.js';
import { readComponentXml } from './component-xml.js';
import { refuseFeature, refuseJavaClass, UPDATE_MODES } from './declaration.js';
import type { BundleManifest, PackageExport, Requirement } from './manifest.js';
import { readClauses, readHeaders, type Header } from './osgi-headers.js';
import { ANY_VERSION, NO_VERSION, parseOsgiRange, parseOsgiVersion, type Version } from './version.js';
import { matchesWildcards } from './wildcards.js';

/** A MANIFEST.MF: its location, and its headers by name in lower case. */
export interface OsgiFile {
  readonly file: string;
  header(name: string): Header | undefined;
}

const MET_BY_HOST = /^(?:com\.ibm\.form|org\.osgi|javax?|org\.w3c|org\.xml)(?:\.|$)/;

export function openOsgiFile(source: BundleSource): OsgiFile | undefined {
  const entry = [...source.files].find(([name]) => name.toUpperCase() === 'META-INF/MANIFEST.MF');
  if (entry === undefined) return undefined;
  const file = locate(source, entry[0]);
  const headers = readHeaders(entry[1], file);
  const localized = (header: Header): Header => {
    const base = normalizePath(headers.get('bundle-localization')?.value ?? 'OSGI-INF/l10n/bundle');
    const content = source.files.get(`${base}.properties`) ?? source.files.get(`${base}_en.properties`);
    const key = header.value.slice(1);
    const texts = content && parseAt(header, () => parseProperties(content));
    return { ...header, value: texts?.get(key)?.trim() ?? key };
  };
  return {
    file,
    header(name) {
      const header = headers.get(name);
      return header?.value.startsWith('%') ? localized(header) : header;
    },
  };
}

export function osgiName(osgi: OsgiFile): string | undefined {
  return readClauses(osgi.header('bundle-symbolicname'))[0]?.names[0];
}

export function osgiVersion(osgi: OsgiFile): Version {
  const header = osgi.header('bundle-version');
  return header?.value ? parseAt(header, () => parseOsgiVersion(header.value)) : NO_VERSION;
}

/** OSGi allows `*` in the last part of a path only, and nothing else is special. */
function matchesPath(pattern: string, file: string): boolean {
  const parts = pattern.split('*');
  return matchesWildcards(parts, file) && !file.slice(parts[0]?.length).includes('/');
}

function componentFiles(source: BundleSource, header: Header | undefined): string[] {
  if (header === undefined) return [];
  const all = [...source.files.keys()].sort();
  const patterns = readClauses(header).flatMap(({ names }) => names.map(normalizePath));
  const matches = patterns.map((pattern) => all.filter((file) => matchesPath(pattern, file)));
  const nothingFound = matches.every((files) => files.length === 0);
  const missing = patterns.find((pattern, at) => matches[at]?.length === 0 && (nothingFound || !pattern.includes('*')));
  if (missing !== undefined) {
    const hint = didYouMean(missing, all) || ' Add the component file, or correct the header.';
    refuse(header, `Service-Component names "${missing}", and the bundle has no such file.${hint}`);
  }
  return [...new Set(matches.flat())];
}

function checkedName(header: Header, name: string): string {
  if (!/[\s()[\]"]/.test(name)) return name;
  const remedy = 'Put commas between names, and quotes round a range: version="[1.2,2)".';
  return refuse(header, `"${name.slice(0, 80)}" in ${header.name} is not a name. ${remedy}`);
}

function readRequirements(header: Header | undefined, attribute: string): Requirement[] {
  if (header === undefined) return [];
  return readClauses(header).flatMap(({ names, parameters }) => {
    const written = parameters.get(attribute) ?? parameters.get('specification-version');
    const range = written === undefined ? ANY_VERSION : parseAt(header, () => parseOsgiRange(written));
    const optional = parameters.get('resolution:') === 'optional';
    return names
      .map((name) => ({ name: checkedName(header, name), range, optional }))
      .filter(({ name }) => !MET_BY_HOST.test(name));
  });
}

function packageModules(source: BundleSource, name: string): string[] {
  const folder = name.replaceAll('.', '/');
  const single = findModule(source.files, folder);
  if (single !== undefined) return [single];
  return [...source.files.keys()]
    .filter((file) => path.posix.dirname(file) === folder && SOURCE_EXTENSIONS.includes(path.posix.extname(file)))
    .filter((file) => !/\.(?:d|test|spec)\.\w+$/.test(file))
    .sort();
}

function readExports(source: BundleSource, header: Header | undefined): PackageExport[] {
  if (header === undefined) return [];
  return readClauses(header).flatMap(({ names, parameters }) => {
    const written = parameters.get('version') ?? parameters.get('specification-version');
    const version = written === undefined ? NO_VERSION : parseAt(header, () => parseOsgiVersion(written));
    return names.map((name) => ({ name: checkedName(header, name), version, modules: packageModules(source, name) }));
  });
}

function readUpdate(header: Header | undefined): BundleManifest['update'] {
  if (header === undefined) return 'start-first';
  const mode = UPDATE_MODES.find((each) => each === header.value.toLowerCase());
  return mode ?? refuse(header, `Plugbay-Update is "${header.value}". Write ${UPDATE_MODES.join(' or ')}.`);
}

/** Refuses a jar whose only code is Java's, when no component has named a class already. */
export function refuseJavaOnly(source: BundleSource, osgi: OsgiFile): void {
  const files = [...source.files.keys()].sort();
  const compiled = files.find((file) => file.endsWith('.class') && !/\$|-info\.class$/.test(file));
  if (compiled === undefined) return;
  const activator = osgi.header('bundle-activator');
  refuseJavaClass(
    source,
    activator ?? osgi,
    activator?.value ?? compiled.slice(0, -'.class'.length).replaceAll('/', '.'),
  );
}

export function readOsgiManifest(source: BundleSource, osgi: OsgiFile, name: string): BundleManifest {
  const fragmentHost = osgi.header('fragment-host');
  if (fragmentHost) refuseFeature(fragmentHost, 'fragments (Fragment-Host)', 'Move its files into the host bundle.');
  return {
    name,
    version: osgiVersion(osgi),
    file: osgi.file,
    update: readUpdate(osgi.header('plugbay-update')),
    components: componentFiles(source, osgi.header('service-component')).flatMap((file) =>
      readComponentXml(source, file),
    ),
    exports: readExports(source, osgi.header('export-package')),
    imports: readRequirements(osgi.header('import-package'), 'version'),
    requiredBundles: readRequirements(osgi.header('require-bundle'), 'bundle-version'),
    external: [],
    extensions: {},
  };
}
