import { Option, type Command } from 'commander';
import type { ParameterSummary, ServiceDetail, ServiceSummary } from '../server/schemas/service-detail.js';
import { ask, clientCommand, type ClientOptions } from './client.js';
import { paint, printable, table } from './output.js';
import { PLAIN_CONSTRAINTS } from '../services/descriptions/model.js';

interface ServicesOptions extends ClientOptions {
  readonly group?: string;
  readonly text?: string;
  readonly includeDescription?: boolean;
  readonly status?: string;
  readonly limit?: string;
  readonly offset?: string;
}

async function list(options: ServicesOptions): Promise<void> {
  const { group, text, includeDescription, status, limit, offset } = options;
  const query = { group, text, includeDescription, status, limit, offset };
  const answer = await ask<{ services: ServiceSummary[]; total: number; warnings: string[] }>(
    options,
    '/api/services',
    { query },
  );
  if (options.json) return;
  const rows = answer.services.map((service) => [service.id, service.name, service.group, service.status]);
  console.log(
    rows.length > 0
      ? table(['ID', 'NAME', 'GROUP', 'STATUS'], rows)
      : 'No service matches. --status all shows unavailable ones too.',
  );
  if (rows.length < answer.total)
    console.error(`Showing ${rows.length} of ${answer.total}. Use --limit and --offset for more.`);
  for (const warning of answer.warnings) console.error(`Warning: ${printable(warning)}`);
}

function parameterRows(parameters: readonly ParameterSummary[], prefix = ''): string[][] {
  return parameters.flatMap((parameter) => {
    const { id, type, name, description, choices, choicesFrom, example, mediaType } = parameter;
    const flags = (['mandatory', 'nullable', 'secret'] as const).filter((flag) => parameter[flag]);
    const about = [
      description || (name === id ? '' : name),
      choices && `One of: ${choices.map(({ value }) => value).join(', ')}.`,
      choicesFrom && `Its choices come from ${choicesFrom.service}.`,
      ...PLAIN_CONSTRAINTS.map((key) => parameter[key] !== undefined && `${key}: ${parameter[key]}.`),
      parameter.default !== undefined && `Default: ${parameter.default}.`,
      example !== undefined && `Example: ${example}.`,
    ];
    return [
      [prefix + id, [type, mediaType, ...flags].filter(Boolean).join(', '), about.filter(Boolean).join(' ')],
      ...parameterRows(parameter.parameters, `${prefix}${id}[].`),
    ];
  });
}

async function show(id: string, options: ServicesOptions): Promise<void> {
  const service = await ask<ServiceDetail>(options, `/api/services/${encodeURIComponent(id)}`);
  if (options.json) return;
  console.log(`${paint('bold', printable(service.name))} (${printable(`${service.id}, in ${service.group}`)})`);
  for (const text of [
    service.description,
    service.effect && `Effect: ${service.effect}`,
    service.deprecated && `Deprecated: ${service.deprecated}`,
    service.reason && `Unavailable: ${service.reason}`,
  ])
    if (text) console.log(printable(text));
  for (const [heading, parameters] of [
    ['INPUT', service.inputs],
    ['OUTPUT', service.outputs],
  ] as const) {
    if (parameters.length > 0) console.log(`\n${table([heading, 'TYPE', 'ABOUT'], parameterRows(parameters))}`);
  }
}

export function register(program: Command): void {
  clientCommand(program, 'services [id]', "list services, or show one service's inputs and outputs")
    .option('--group <id>', 'only this group')
    .option('--text <text>', 'only names that hold this text')
    .option('--include-description', 'look for the text in descriptions too')
    .addOption(
      new Option('--status <status>', 'which services (default: available)').choices([
        'available',
        'unavailable',
        'all',
      ]),
    )
    .option('--limit <n>', 'the most to show (default: 200)')
    .option('--offset <n>', 'how many to skip')
    .option('--locale <tag>', 'the language of names')
    .action((id: string | undefined, options: ServicesOptions) =>
      id === undefined ? list(options) : show(id, options),
    );
}
