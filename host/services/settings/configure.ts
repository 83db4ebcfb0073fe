// Checks what the configuration gives a bundle and its instances against what its manifest declares.
import { toValues } from '../../../sdk/fields.js';
import { localize, ServiceError, type IServiceParameter, type Row } from '../../../sdk/index.js';
import type { Generation, Setup, WrittenSetups } from '../../framework/index.js';
import { messageOf } from '../../reporting/problems.js';
import { didYouMean } from '../../reporting/suggest.js';
import { checkInputs } from '../mapping/inputs.js';
import { toColumns } from '../mapping/rows.js';
import { toYaml } from '../permissions/permissions.js';
import { settingsOf } from './declared.js';
import { holdsSecret, secretsInSettings } from './secrets.js';

type Values = Readonly<Record<string, unknown>>;

/**
 * What stands for a value that the operator has to fill in. A secret belongs in a variable. Its name has the `owner`,
 * which is the bundle and its instance, so that a stranger cannot choose a variable that holds another secret.
 */
export function placeholderFor(setting: IServiceParameter, owner: readonly string[]): string {
  const { id, secret, example, choices, description } = setting;
  const variable = `'\${${['bundle', ...owner, id]
    .join('_')
    .replace(/([a-z])([A-Z])/g, '$1_$2')
    .replace(/[\W_]+/g, '_')
    .toUpperCase()}}'`;
  const shown = example ?? choices?.[0]?.value;
  const words = localize(description, 'en').replace(/\s+/g, ' ').slice(0, 100);
  return `${secret ? variable : shown === undefined ? "''" : toYaml(shown)}${words && ` # ${words}`}`;
}

/** The lines of the configuration that give these settings. */
function linesFor(bundle: string, instance: string | undefined, settings: readonly IServiceParameter[]): string {
  const keys = ['bundles', bundle, ...(instance === undefined ? [] : ['instances', instance]), 'settings'];
  return [
    ...keys.map((key, depth) => `${'  '.repeat(depth)}${toYaml(key)}:`),
    ...settings.map(
      (each) =>
        `${'  '.repeat(keys.length)}${toYaml(each.id)}: ${placeholderFor(each, [bundle, instance ?? []].flat())}`,
    ),
  ].join('\n');
}

/** A setup, or why these values make none. No reason quotes a secret. */
function setupOf(generation: Generation, name: string | undefined, given: Values, connections = {}): Setup | string {
  const bundle = generation.manifest.name;
  const parameters = settingsOf(generation)?.parameters ?? [];
  const ids = parameters.map(({ id }) => id);
  const faults = Object.keys(given)
    .filter((key) => !ids.includes(key))
    .map((key) => `It has no setting "${key}".${didYouMean(key, ids) || ' Remove that from the configuration.'}`);
  const [row, wrong]: [Row, IServiceParameter[]] = [{}, []];
  const settings: Record<string, unknown> = {};
  for (const parameter of parameters) {
    const { id } = parameter;
    const value = Object.hasOwn(given, id) ? given[id] : undefined;
    try {
      Object.assign(row, checkInputs(toColumns([parameter]), { [id]: value }));
      Object.assign(settings, toValues([parameter], row));
    } catch (error) {
      const words = (error instanceof ServiceError ? error.errors?.[0]?.message : undefined) ?? messageOf(error);
      const cause = (value ?? '') === '' ? 'is missing.' : `is wrong.${holdsSecret(parameter) ? '' : ` ${words}`}`;
      faults.push(`The setting "${id}" ${cause}`);
      wrong.push(parameter);
    }
  }
  const lines = wrong.length > 0 ? ` Put these lines in the configuration:\n${linesFor(bundle, name, wrong)}` : '';
  if (faults.length > 0) return faults.join(' ') + lines;
  const texts = Object.entries(row).map(([id, value]) => [
    id,
    typeof value === 'string' ? value : JSON.stringify(value),
  ]);
  return {
    name,
    settings: Object.freeze(settings),
    texts: Object.fromEntries(texts) as Setup['texts'],
    secrets: parameters.filter(holdsSecret).map(({ id }) => id),
    secretTexts: secretsInSettings(parameters, settings),
    connections,
  };
}

/** `whyNot` gives a further reason against an instance, such as a connection that it may not use. */
export function configure(
  generation: Generation,
  { settings = {}, instances = {} }: WrittenSetups = {},
  whyNot: (instance: Setup) => string | undefined,
): { sound: Setup[]; faults: Map<string | undefined, string> } | undefined {
  const named = Object.entries(instances);
  if (named.length + Object.keys(settings).length === 0 && !settingsOf(generation)) return undefined;
  const [sound, faults] = [[] as Setup[], new Map<string | undefined, string>()];
  for (const [name, own] of named.length > 0 ? named : [[undefined, {}] as const]) {
    const { settings: overlay, connections } = own;
    const setup = setupOf(generation, name, { ...settings, ...overlay }, connections);
    const fault = typeof setup === 'string' ? setup : name === undefined ? undefined : whyNot(setup);
    if (fault === undefined) sound.push(setup as Setup);
    else faults.set(name, name === undefined ? fault : `For the instance "${name}": ${fault}`);
  }
  return { sound, faults };
}

/** The values that the configuration gives for secret settings, whether or not they are sound. */
export function secretsGiven(generation: Generation, written: WrittenSetups = {}): string[] {
  const given = [written, ...Object.values(written.instances ?? {})].map(({ settings = {} }) => settings);
  return given.flatMap((values) => secretsInSettings(settingsOf(generation)?.parameters ?? [], values));
}

/** What `GET /api/bundles` gives: the declarations, and the values that are not secret. */
export function describeSettings(generation: Generation, setups: readonly Setup[]): object {
  const { fields = {}, parameters = [] } = settingsOf(generation) ?? {};
  const shown = ({ settings, texts, secrets }: Setup): Values =>
    Object.fromEntries(
      parameters
        .filter(({ id }) => !secrets.includes(id) && settings[id] !== undefined)
        .map(({ id, type }) => [
          id,
          type === 'BINARY' || type === 'JSON' || type === 'LIST' ? texts[id] : settings[id],
        ]),
    );
  const plain = setups.find(({ name }) => name === undefined);
  const declarations = Object.entries(fields).map(([id, field]) => {
    const declared = typeof field === 'object' && 'type' in field ? field : { type: field };
    const isSecret = parameters.some((each) => each.id === id && holdsSecret(each));
    return [
      id,
      { ...declared, ...(isSecret ? { secret: true, default: undefined } : { value: plain && shown(plain)[id] }) },
    ];
  });
  const instances = setups.flatMap((setup) =>
    setup.name === undefined ? [] : [[setup.name, { settings: shown(setup), connections: setup.connections }]],
  );
  return {
    ...(declarations.length > 0 && { settings: Object.fromEntries(declarations) as object }),
    ...(instances.length > 0 && { instances: Object.fromEntries(instances) as object }),
  };
}
