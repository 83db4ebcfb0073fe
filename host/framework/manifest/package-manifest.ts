import type { z } from 'zod';
import type { BundleSource } from '../sources/inventory.js';
import { plugbayPackage } from '../../reporting/plugbay-package.js';
import { didYouMean } from '../../reporting/suggest.js';
import { findModule, normalizePath, packageOf, parseAt, refuse } from './bundle-paths.js';
import { declareComponent, refuseFeature } from './declaration.js';
import { isObject, type JsonFile, type JsonPath } from './json-file.js';
import type { BundleManifest, ComponentDeclaration, Requirement } from './manifest.js';
import { componentSchema, permissionsSchema, plugbaySchema, referenceSchema } from './package-schema.js';
import { NO_VERSION, parseSemanticRange, parseSemanticVersion } from './version.js';

type Settings = z.infer<typeof plugbaySchema>;

const KINDS: Readonly<Record<string, string>> = {
  string: 'text in quotes',
  array: 'a list, in "[" and "]"',
  object: 'an object, in "{" and "}"',
  record: 'an object, in "{" and "}"',
  boolean: 'true or false, without quotes',
  number: 'a number, without quotes',
  int: 'a whole number',
};
const PACKAGE_NAME = /^(?:@[\w~-][\w.~-]*\/)?[\w~-][\w.~-]*$/;

export function checkEngine(json: JsonFile): void {
  const wanted = isObject(json.value.engines) ? json.value.engines.plugbay : undefined;
  if (wanted === undefined) return;
  const place = json.place('engines', 'plugbay');
  if (typeof wanted !== 'string') refuse(place, 'engines.plugbay must be a version range in quotes, such as "^1.0.0".');
  if (!parseAt(place, () => parseSemanticRange(wanted)).includes({ text: plugbayPackage.version })) {
    const remedy = 'Use a host in that range, or change engines.plugbay.';
    refuse(place, `the bundle needs Plugbay ${wanted}, and this is ${plugbayPackage.version}. ${remedy}`);
  }
}

const dotted = (path: JsonPath): string =>
  path
    .map((step) => (typeof step === 'number' ? `[${step}]` : `.${String(step)}`))
    .join('')
    .slice(1);

function refuseKey(json: JsonFile, path: JsonPath, key: string, extensionKeys: readonly string[]): never {
  const place = json.place(...path, key);
  if (key === 'factory') refuseFeature(place, 'component factories', 'Provide a service that makes the objects.');
  if (key === 'scope') refuseFeature(place, 'service scopes, such as prototype scope', 'Remove "scope".');
  const schema =
    path[3] === 'references'
      ? referenceSchema
      : { components: componentSchema, permissions: permissionsSchema }[String(path[1])];
  const other = path.length === 1 ? [...Object.keys(plugbaySchema.shape), ...extensionKeys] : ['version', 'optional'];
  const known = schema ? Object.keys(schema.shape) : other;
  return refuse(
    place,
    `${dotted(path)} has no setting "${key}".${didYouMean(key, known) || ` It takes ${known.join(', ')}.`}`,
  );
}

function refuseIssue(json: JsonFile, issue: z.core.$ZodIssue, extensionKeys: readonly string[]): never {
  const path = ['plugbay', ...issue.path];
  if (issue.code === 'unrecognized_keys') refuseKey(json, path, issue.keys[0] ?? '', extensionKeys);
  const say = (cause: string): never => refuse(json.place(...path), `${dotted(path)} ${cause}`);
  if (issue.input === undefined) say('is missing. Add it.');
  switch (issue.code) {
    case 'invalid_type':
      return say(`must be ${KINDS[issue.expected] ?? issue.expected}.`);
    case 'invalid_value':
      return say(`must be one of ${issue.values.map((value) => `"${String(value)}"`).join(', ')}.`);
    case 'invalid_union':
      return say(
        `must be ${path[1] === 'components' ? 'a name or a list of names' : 'a range such as "^1.2.0", or { "version": "^1.2.0", "optional": true }'}.`,
      );
    default:
      return say(issue.input === '' ? 'is empty. Fill it in.' : `is not valid: ${issue.message}.`);
  }
}

function readSettings(json: JsonFile, extensionKeys: readonly string[]): [Settings, BundleManifest['extensions']] {
  const { plugbay } = json.value;
  if (!isObject(plugbay)) refuse(json.place('plugbay'), '"plugbay" must be an object, such as { "components": [] }.');
  const part = (claimed: boolean): Record<string, unknown> =>
    Object.fromEntries(Object.entries(plugbay).filter(([key]) => extensionKeys.includes(key) === claimed));
  const result = plugbaySchema.safeParse(part(false), { reportInput: true, jitless: true });
  if (result.success) return [result.data, part(true)];
  // A misspelt key also shows as a missing one, and the misspelling is the cause.
  const issue = result.error.issues.reduce((first, each) =>
    first.code !== each.code && each.code === 'unrecognized_keys' ? each : first,
  );
  return refuseIssue(json, issue, extensionKeys);
}

function moduleAt(source: BundleSource, json: JsonFile, path: JsonPath, written: string): string {
  const wanted = normalizePath(written);
  const hint = (): string => didYouMean(wanted, source.files.keys()) || " Give a path from the bundle's root.";
  return (
    findModule(source.files, wanted) ?? refuse(json.place(...path), `the bundle has no file "${written}".${hint()}`)
  );
}

function readComponents(source: BundleSource, json: JsonFile, settings: Settings): ComponentDeclaration[] {
  return (settings.components ?? []).map((component, index) => {
    const path = ['plugbay', 'components', index];
    return declareComponent({
      ...component,
      place: json.place(...path),
      module: moduleAt(source, json, [...path, 'module'], component.module),
      exportNames: [component.export ?? 'default'],
      configurationPids: component.configurationPid === undefined ? undefined : [component.configurationPid].flat(),
      references: component.references?.map((each, at) => ({ ...each, place: json.place(...path, 'references', at) })),
    });
  });
}

function readRequirements(json: JsonFile, settings: Settings, key: 'imports' | 'requiredBundles'): Requirement[] {
  return Object.entries(settings[key] ?? {}).map(([name, written]) => {
    const { version = '*', optional = false } = typeof written === 'string' ? { version: written } : written;
    return { name, optional, range: parseAt(json.place('plugbay', key, name), () => parseSemanticRange(version)) };
  });
}

function readExternal(json: JsonFile, settings: Settings): string[] {
  const names = (settings.external ?? []).map((written, index) => {
    const name = packageOf(written);
    if (PACKAGE_NAME.test(name)) return name;
    return refuse(
      json.place('plugbay', 'external', index),
      `"${written}" is not a package's name. List npm packages only.`,
    );
  });
  return [...new Set(names)];
}

function readIdentity(json: JsonFile): Pick<BundleManifest, 'name' | 'version'> {
  const { name, version = NO_VERSION.text } = json.value;
  if (typeof name !== 'string' || name.trim() === '') {
    refuse(json.place('name'), 'the bundle has no name. Add one, such as "name": "acme-greetings".');
  }
  if (typeof version !== 'string') refuse(json.place('version'), '"version" must be text in quotes, such as "1.2.0".');
  return { name: name.trim(), version: parseAt(json.place('version'), () => parseSemanticVersion(version)) };
}

/** Reads a package.json that has a `plugbay` key. Beside a MANIFEST.MF, that file's `identity` counts. */
export function readPackageManifest(
  source: BundleSource,
  json: JsonFile,
  extensionKeys: readonly string[],
  identity = readIdentity(json),
): BundleManifest {
  const [settings, extensions] = readSettings(json, extensionKeys);
  const { name, version } = identity;
  return {
    name,
    version,
    file: json.place().file,
    update: settings.update ?? 'start-first',
    components: readComponents(source, json, settings),
    exports: Object.entries(settings.exports ?? {}).map(([exported, file]) => ({
      name: exported,
      version,
      modules: [moduleAt(source, json, ['plugbay', 'exports', exported], file)],
    })),
    imports: readRequirements(json, settings, 'imports'),
    requiredBundles: readRequirements(json, settings, 'requiredBundles'),
    external: readExternal(json, settings),
    permissions: settings.permissions,
    extensions,
  };
}
