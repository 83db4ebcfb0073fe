import fs from 'node:fs/promises';
import type { Command } from 'commander';
import type { Listing } from '../server/schemas/answers.js';
import type { ParameterSummary, ServiceDetail } from '../server/schemas/service-detail.js';
import { ask, clientCommand, type ClientOptions } from './client.js';

type Types = Readonly<Record<string, string>>;

const FRACTIONS = (type: string): Types => ({ DECIMAL: type, FLOAT: type, DOUBLE: type });
const GIVEN = {
  BOOLEAN: 'boolean',
  INTEGER: 'number | bigint | `${bigint}`',
  ...FRACTIONS('number | bigint | `${number}`'),
  JSON: 'unknown',
};
/** By module: the types of inputs and of outputs, where they are not `string`. `null` is what any output may also be. */
const MODULES: Readonly<Record<string, { inputs: Types; outputs: Types; orNull: string }>> = {
  'plugbay/client': {
    inputs: { ...GIVEN, BINARY: 'Uint8Array | ArrayBuffer | Blob', DATETIME: 'string | Date' },
    outputs: {
      BOOLEAN: 'boolean',
      INTEGER: 'number | bigint',
      ...FRACTIONS('number | string'),
      JSON: 'unknown',
      BINARY: 'Uint8Array',
    },
    orNull: ' | null',
  },
  // A nested call gives text, which must be fit to hand on.
  'plugbay/sdk': {
    inputs: {
      BOOLEAN: 'boolean | string',
      INTEGER: 'number | bigint | string',
      ...FRACTIONS('number | bigint | string'),
      JSON: 'unknown',
      BINARY: 'Uint8Array | string',
    },
    outputs: {},
    orNull: '',
  },
};
const ANY_ROW = 'Record<string, unknown>';

const comment = (text: string): string[] =>
  text ? [`/** ${text.replace(/\s+/g, ' ').replaceAll('*/', '* /').slice(0, 300)} */`] : [];
const block = (lines: readonly string[]): string => `{\n${lines.join('\n').replace(/^/gm, '  ')}\n}`;

function rowOf(
  all: readonly ParameterSummary[],
  isOptional: (each: ParameterSummary) => boolean,
  typeOf: (each: ParameterSummary) => string,
): string {
  if (all.length === 0) return 'Record<string, never>';
  return block(
    all.flatMap((each) => [
      ...comment(each.description),
      `${JSON.stringify(each.id)}${isOptional(each) ? '?' : ''}: ${typeOf(each)};`,
    ]),
  );
}

function inputsOf(inputs: readonly ParameterSummary[], types: Types): string {
  const typeOf = ({ type, parameters, choices }: ParameterSummary): string => {
    if (type === 'STRING' && choices) return choices.map(({ value }) => JSON.stringify(value)).join(' | ');
    if (type !== 'LIST') return types[type] ?? 'string';
    const [only, another] = parameters;
    const plain = only && !another && only.type !== 'LIST' && only.type !== 'JSON' ? ` | ${typeOf(only)}` : '';
    return `readonly (${only ? inputsOf(parameters, types) : ANY_ROW}${plain})[]`;
  };
  return rowOf(
    inputs,
    (each) => !each.mandatory || each.default !== undefined,
    (each) => typeOf(each) + (each.nullable ? ' | null' : ''),
  );
}

function outputsOf(outputs: readonly ParameterSummary[], types: Types, orNull: string): string {
  const typeOf = ({ type, parameters }: ParameterSummary): string =>
    type === 'LIST'
      ? `${parameters.length > 0 ? outputsOf(parameters, types, orNull) : ANY_ROW}[]`
      : (types[type] ?? 'string') + orNull;
  return rowOf(outputs, ({ omitEmpty }) => omitEmpty === true, typeOf);
}

function declarationsOf(services: readonly ServiceDetail[]): string {
  const modules = Object.entries(MODULES).map(([name, { inputs, outputs, orNull }]) => {
    const members = services.flatMap((service) => [
      ...comment(service.description || service.name),
      `${JSON.stringify(service.id)}: ${block([`inputs: ${inputsOf(service.inputs, inputs)};`, `outputs: ${outputsOf(service.outputs, outputs, orNull)};`])};`,
    ]);
    return `import type {} from '${name}';\ndeclare module '${name}' ${block([`interface Services ${block(members)}`])}\n`;
  });
  return ['// Written by "plugbay types". Run that again when the services change.', ...modules].join('\n');
}

async function write(given: ClientOptions & { out: string; group?: string[] }): Promise<void> {
  const options = { ...given, json: false };
  const ids = new Set<string>();
  for (const group of options.group ?? [undefined]) {
    const { services } = await ask<Listing>(options, '/api/services', {
      query: { group, status: 'all', limit: 999_999_999 },
    });
    for (const { id } of services) ids.add(id);
  }
  if (ids.size === 0) throw new Error('No service is listed for you there. Check --group and --token.');
  const services: ServiceDetail[] = [];
  for (const id of [...ids].sort()) services.push(await ask(options, `/api/services/${encodeURIComponent(id)}`));
  await fs.writeFile(options.out, declarationsOf(services));
  console.log(
    given.json
      ? JSON.stringify({ services: [...ids] })
      : `Wrote the types of ${ids.size} service${ids.size === 1 ? '' : 's'} to ${options.out}.`,
  );
}

export function register(program: Command): void {
  clientCommand(
    program,
    'types',
    "write TypeScript declarations of services, for plugbay/client and a service's invoke",
  )
    .requiredOption('--out <file>', 'the file to write, such as plugbay.d.ts')
    .option('--group <id...>', 'only these groups')
    .action(write);
}
