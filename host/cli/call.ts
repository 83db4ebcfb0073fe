import fs from 'node:fs';
import { Option, type Command } from 'commander';
import type { Row } from '../../sdk/index.js';
import { decodeText } from '../../sdk/text.js';
import type { ServiceDetail } from '../server/schemas/service-detail.js';
import type { Trace } from '../services/invocation/call.js';
import { ask, clientCommand, Refusal, type ClientOptions } from './client.js';
import { CommandError, EXIT } from './exit.js';
import { indent, paint, printable, table } from './output.js';

interface CallOptions extends ClientOptions {
  readonly trace?: boolean;
  readonly username?: string;
  readonly password?: string;
  readonly file?: string[];
}

function split(pair: string): [string, string] {
  const at = pair.indexOf('=');
  if (at > 0) return [pair.slice(0, at), pair.slice(at + 1)];
  throw new CommandError(`"${pair}" is not an input. Write it as name=value.`, EXIT.usage);
}

function readInput(pair: string): [string, string] {
  const [name, file] = split(pair);
  try {
    return [name, decodeText(fs.readFileSync(file === '-' ? 0 : file))];
  } catch (error) {
    throw new CommandError(
      `Cannot read "${file}" for the input "${name}" (${(error as NodeJS.ErrnoException).code}).`,
      EXIT.usage,
    );
  }
}

/** A list's JSON goes into the body as it was typed, so that long numbers keep their digits. */
function inputJson([name, value]: [string, string], lists: ReadonlySet<string>): string {
  if (!lists.has(name)) return `${JSON.stringify(name)}:${JSON.stringify(value)}`;
  try {
    JSON.parse(value);
  } catch {
    throw new CommandError(
      `The input "${name}" is a list. Give it as JSON: ${name}='[{"column": "value"}]'.`,
      EXIT.usage,
    );
  }
  return `${JSON.stringify(name)}:${value}`;
}

function showRow(row: Row): string {
  const lines = Object.entries(row).map(([name, value]) => {
    const label = paint('bold', `${printable(name)}:`);
    if (typeof value === 'string') return `${label} ${printable(value)}`.trimEnd();
    if (value.length === 0) return `${label} (no rows)`;
    const columns = Object.keys(value[0] ?? {});
    const cells = value.map((each) => columns.map((column) => each[column] ?? ''));
    const asText = (cell: Row[string]): string => (typeof cell === 'string' ? cell : JSON.stringify(cell));
    return `${label}\n${indent(
      table(
        columns,
        cells.map((each) => each.map(asText)),
      ),
    )}`;
  });
  return lines.join('\n');
}

function showTrace({ steps, timings }: Trace): string {
  const lines = steps.map(({ stage, label, text, line, nearest }) => {
    const head = `${paint('dim', stage.padEnd(11))} ${printable(label)}${line === undefined ? '' : paint('dim', ` (line ${line})`)}`;
    const body = printable(text + (nearest?.length ? ` Nearest: ${nearest.join(', ')}` : ''));
    return body.includes('\n') ? `${head}\n${indent(body, ' '.repeat(14))}` : `${head}: ${body}`;
  });
  const times = Object.entries(timings).map(([stage, ms]) => `${stage} ${ms} ms`);
  return [...lines, paint('dim', times.join(', ')), ''].join('\n');
}

async function call(id: string, pairs: string[], options: CallOptions): Promise<void> {
  const route = `/api/services/${encodeURIComponent(id)}`;
  const inputs = [...pairs.map(split), ...(options.file ?? []).map(readInput)];
  const repeated = inputs.find(([name], index) => inputs.findIndex(([other]) => other === name) !== index);
  if (repeated) throw new CommandError(`The input "${repeated[0]}" is given twice. Give a list as JSON.`, EXIT.usage);
  const mayHaveList = inputs.some(([, value]) => value.trimStart().startsWith('['));
  const declared = mayHaveList ? (await ask<ServiceDetail>({ ...options, json: false }, route)).inputs : [];
  const lists = new Set(declared.filter(({ type }) => type === 'LIST').map((input) => input.id));
  const { username, password = '' } = options;
  const credentials = JSON.stringify(username === undefined ? null : { username, password });
  const body = `{"inputs":{${inputs.map((input) => inputJson(input, lists)).join()}},"credentials":${credentials}}`;
  try {
    const answer = await ask<{ outputs: Row; trace?: Trace }>(options, `${route}/invoke`, {
      query: { trace: options.trace },
      body,
    });
    if (!options.json)
      console.log((answer.trace ? `${showTrace(answer.trace)}\n` : '') + (showRow(answer.outputs) || 'Done.'));
  } catch (error) {
    if (!(error instanceof Refusal)) throw error;
    const { trace } = error.problem as { trace?: Trace };
    if (trace && !options.json) console.log(showTrace(trace));
    if (error.problem.code === 'CREDENTIALS_REQUIRED')
      error.message += ' Here, give them with --username and PLUGBAY_PASSWORD.';
    throw error;
  }
}

export function register(program: Command): void {
  clientCommand(program, 'call <id> [name=value...]', 'call a service')
    .option(
      '--file <name=path>',
      'read an input from a file, or from stdin with -; may be repeated',
      (pair, all: string[] = []) => [...all, pair],
    )
    .option('--trace', 'show each mapping, what the transport sent and got, and timings')
    .option('--locale <tag>', "the caller's language")
    .option('--username <name>', "for a service that asks for the caller's credentials")
    .addOption(new Option('--password <password>', 'goes with --username').env('PLUGBAY_PASSWORD'))
    .addHelpText(
      'after',
      '\nExamples:\n  plugbay call hello name=Ada\n  plugbay call order \'lines=[{"sku": "A1", "count": 2}]\'',
    )
    .action(call);
}
