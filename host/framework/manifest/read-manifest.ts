import path from 'node:path';
import { parse as parseLeniently } from 'jsonc-parser';
import { decodeText } from '../../../sdk/index.js';
import type { BundleSource } from '../sources/inventory.js';
import { formatPosition, type FilePosition } from '../../reporting/problems.js';
import { readAbout } from './about.js';
import { locate, refuse } from './bundle-paths.js';
import { declareComponent } from './declaration.js';
import { readJsonFile, type JsonFile } from './json-file.js';
import type { BundleManifest } from './manifest.js';
import {
  openOsgiFile,
  osgiName,
  osgiVersion,
  readOsgiManifest,
  refuseJavaOnly,
  type OsgiFile,
} from './osgi-manifest.js';
import { checkEngine, readPackageManifest } from './package-manifest.js';
import { NO_VERSION, parseSemanticVersion, type Version } from './version.js';

/** What the layer above the framework adds to the reading of a bundle. */
export interface ManifestRules {
  /** The keys under `plugbay` that it reads itself. */
  readonly extensionKeys: readonly string[];
  /** The interface that a single-file bundle provides, since such a bundle has no manifest to say so. */
  readonly singleFileInterface: string;
}

function nameFromFile({ path: file, form }: BundleSource): string {
  return form === 'folder' ? path.basename(file) : path.parse(file).name;
}

function singleFileManifest(source: BundleSource, interfaceName: string): BundleManifest {
  const name = nameFromFile(source);
  const [module = ''] = source.files.keys();
  const file = source.location;
  const component = { name, module, exportNames: ['default'], provides: [interfaceName], place: { file } };
  return {
    name,
    version: NO_VERSION,
    file,
    update: 'start-first',
    components: [declareComponent(component)],
    exports: [],
    imports: [],
    requiredBundles: [],
    external: [],
    extensions: {},
  };
}

/** A package.json beside a MANIFEST.MF adds what that form has no header for, such as externals and a catalog. */
function merge(osgi: BundleManifest, added: BundleManifest): BundleManifest {
  return {
    ...added,
    update: osgi.update === 'stop-first' ? osgi.update : added.update,
    components: [...osgi.components, ...added.components],
    exports: [...osgi.exports, ...added.exports],
    imports: [...osgi.imports, ...added.imports],
    requiredBundles: [...osgi.requiredBundles, ...added.requiredBundles],
  };
}

function readEither(
  source: BundleSource,
  extensionKeys: readonly string[],
  json: JsonFile | undefined,
  osgi: OsgiFile | undefined,
): BundleManifest {
  const declaring = json?.value.plugbay === undefined ? undefined : json;
  const name = osgi && osgiName(osgi);
  if (osgi && name !== undefined) {
    const manifest = readOsgiManifest(source, osgi, name);
    if (declaring) return merge(manifest, readPackageManifest(source, declaring, extensionKeys, manifest));
    const hasCode = manifest.components.length > 0 || manifest.exports.some(({ modules }) => modules.length > 0);
    if (!hasCode) refuseJavaOnly(source, osgi);
    return manifest;
  }
  // The jar tool adds a MANIFEST.MF with no name to whatever it packs.
  if (declaring) return readPackageManifest(source, declaring, extensionKeys);
  if (osgi) {
    refuseJavaOnly(source, osgi);
    refuse(
      { file: osgi.file, line: 1 },
      'the bundle has no name. Add a header such as "Bundle-SymbolicName: com.acme.hello".',
    );
  }
  return refuse(
    json?.place() ?? { file: source.location },
    'this is not a bundle. Give it a package.json with a "plugbay" key, or a META-INF/MANIFEST.MF.',
  );
}

/** Reads either manifest form into the one model. Throws a `SourceError`. */
export function readManifest(source: BundleSource, rules: ManifestRules): BundleManifest {
  if (source.form === 'single-file') return singleFileManifest(source, rules.singleFileInterface);
  const content = source.files.get('package.json');
  const json = content && readJsonFile(content, locate(source, 'package.json'));
  if (json) checkEngine(json);
  const osgi = openOsgiFile(source);
  const manifest = readEither(source, rules.extensionKeys, json, osgi);
  const declared = new Map<string, FilePosition>();
  for (const { name, declaredAt } of manifest.components) {
    const first = declared.get(name);
    if (first)
      refuse(declaredAt, `the component "${name}" is already declared at ${formatPosition(first)}. Rename one.`);
    declared.set(name, declaredAt);
  }
  const imports = manifest.imports.filter(({ name }) => !manifest.exports.some((own) => own.name === name));
  const about = readAbout(json?.value, osgi);
  return { ...manifest, imports, ...(Object.keys(about).length > 0 && { about }) };
}

function attempt<T>(read: () => T): T | undefined {
  try {
    return read();
  } catch {
    return undefined;
  }
}

/** The best name and version that can be read, even from a broken bundle. Never throws. */
export function identify(source: BundleSource): { name: string; version: Version } {
  const osgi = attempt(() => openOsgiFile(source));
  const symbolicName = osgi && attempt(() => osgiName(osgi));
  if (osgi && symbolicName) return { name: symbolicName, version: attempt(() => osgiVersion(osgi)) ?? NO_VERSION };

  const text = (wanted: string): string => {
    const content = [...source.files].find(([name]) => name.toLowerCase() === wanted)?.[1];
    return (content && attempt(() => decodeText(content))) ?? '';
  };
  const headerName = /^Bundle-SymbolicName:\s*([\w.-]+)/im.exec(
    text('meta-inf/manifest.mf').replace(/\r?\n /g, ''),
  )?.[1];
  const packageJson = text('package.json');
  const parsed = attempt((): unknown => JSON.parse(packageJson)) ?? attempt((): unknown => parseLeniently(packageJson));
  const json = parsed as { name?: unknown; version?: unknown } | null | undefined;
  const packageName = typeof json?.name === 'string' ? json.name.trim() : '';
  return {
    name: headerName ?? (packageName || nameFromFile(source)),
    version: attempt(() => parseSemanticVersion(String(json?.version))) ?? NO_VERSION,
  };
}
