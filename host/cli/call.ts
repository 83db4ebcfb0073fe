import fs from 'node:fs';
import path from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { Option, type Command } from 'commander';
import type { Row } from '../../sdk/index.js';
import { decodeText } from '../../sdk/text.js';
import type { ProblemBody } from '../server/http/problems.js';
import type { ParameterSummary, ServiceDetail } from '../server/schemas/service-detail.js';
import type { Trace } from '../services/invocation/call.js';
import { ask, clientCommand, Refusal, type ClientOptions } from './client.js';
import { CommandError, EXIT } from './exit.js';
import { indent, paint, printable, printJson, table } from './output.js';
import { didYouMean } from '../reporting/suggest.js';
import { VALUE_TYPES } from '../services/mapping/values/value-types.js';

interface CallOptions extends ClientOptions {
  readonly trace?: boolean;
  readonly username?: string;
  readonly password?: string;
  readonly file?: string[];
  readonly save?: string[];
  readonly null?: string[];
  readonly typed?: boolean;
  readonly key?: string;
  readonly async?: boolean;
}

interface Answer {
  readonly outputs: Row;
  readonly trace?: Trace;
}

const LAST_LOOK_MS = 2000;
/** How often in a row the host may give no answer about a long call, as while it restarts. */
const MOST_MISSES = 30;

function split(pair: string): [string, string] {
  const at = pair.indexOf('=');
  if (at > 0) return [pair.slice(0, at), pair.slice(at + 1)];
  throw new CommandError(`"${pair}" is not an input. Write it as name=value.`, EXIT.usage);
}

/** A file's content as its input takes it: base64 for bytes, and otherwise the text that it holds. */
function readInput([name, file]: [string, string], declared: ParameterSummary | undefined): [string, string] {
  let bytes: Buffer;
  try {
    bytes = fs.readFileSync(file === '-' ? 0 : file);
  } catch (error) {
    const { code } = error as NodeJS.ErrnoException;
    throw new CommandError(`Cannot read "${file}" for the input "${name}" (${code}).`, EXIT.usage);
  }
  if (declared?.type === 'BINARY') return [name, bytes.toString('base64')];
  try {
    const text = decodeText(bytes);
    if (text.includes('\0')) throw new Error('it has zero bytes. Give a text file.');
    return [name, text];
  } catch (error) {
    // An undeclared input is left to the host, which names the nearest.
    if (!declared) return [name, ''];
    throw new CommandError(
      `"${file}" is not text, and the input "${name}" is ${declared.type}: ${(error as Error).message} ` +
        'To send bytes, declare the input as BINARY.',
      EXIT.usage,
    );
  }
}

/** A list's JSON goes into the body as it was typed, so that long numbers keep their digits. */
function inputJson(
  [name, value]: [string, string | null],
  declared: ParameterSummary | undefined,
  typed: boolean,
): string {
  const isJson = declared?.type === 'LIST' || (typed && declared?.type === 'JSON');
  if (!isJson || value === null) return `${JSON.stringify(name)}:${JSON.stringify(value)}`;
  try {
    JSON.parse(value);
  } catch {
    const kind = declared.type === 'LIST' ? 'a list' : 'JSON';
    throw new CommandError(
      `The input "${name}" is ${kind}. Give it as JSON: ${name}='[{"column": "value"}]'.`,
      EXIT.usage,
    );
  }
  return `${JSON.stringify(name)}:${value}`;
}

/** Checked before the call, so that a slip in the name or path does not lose an answer. */
function checkSaving([name, file]: [string, string], { outputs }: ServiceDetail): void {
  const ids = outputs.map(({ id }) => id);
  if (!ids.includes(name)) {
    throw new CommandError(
      `There is no output "${name}".${didYouMean(name, ids) || ` Use: ${ids.join(', ')}.`}`,
      EXIT.usage,
    );
  }
  try {
    if (fs.statSync(file, { throwIfNoEntry: false })?.isDirectory())
      throw Object.assign(new Error(), { code: 'EISDIR' });
    fs.accessSync(fs.existsSync(file) ? file : path.dirname(file), fs.constants.W_OK);
  } catch (error) {
    const { code } = error as NodeJS.ErrnoException;
    throw new CommandError(`Cannot write "${file}" for the output "${name}" (${code}). Give another path.`, EXIT.usage);
  }
}

/** Writes an output to its file, and gives what to show in its place. */
function save([name, file]: [string, string], outputs: Row, service: ServiceDetail): string {
  const value = outputs[name] ?? '';
  const text = typeof value === 'string' ? value : JSON.stringify(value);
  const isBytes = service.outputs.find(({ id }) => id === name)?.type === 'BINARY';
  if (isBytes && !VALUE_TYPES.BINARY?.accepts(text)) {
    throw new CommandError(
      `The output "${name}" is declared BINARY, but is not base64. Call without --save to see it.`,
    );
  }
  const bytes = Buffer.from(text, isBytes ? 'base64' : 'utf8');
  fs.writeFileSync(file, bytes);
  return `(${bytes.length} bytes saved in ${file})`;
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

/** Asks for a long call until it has ended. */
async function awaitCall(id: string, options: CallOptions): Promise<Answer> {
  const route = `/api/calls/${id}`;
  type State = Answer & { state: string; problem?: ProblemBody };
  if (process.stderr.isTTY) console.error(paint('dim', `It runs as ${route}`));
  for (let [waitMs, misses] = [50, 0]; ; waitMs = Math.min(2 * waitMs, LAST_LOOK_MS)) {
    await sleep(waitMs);
    let found: State;
    try {
      found = await ask<State>({ ...options, json: false }, route);
    } catch (error) {
      const mayPass = !(error instanceof Refusal) || error.problem.status === 503;
      if (mayPass && ++misses < MOST_MISSES) continue;
      throw new CommandError(`The call was accepted, but ${route} gave no answer. ${(error as Error).message}`);
    }
    misses = 0;
    if (found.state === 'running') continue;
    if (options.json) await ask(options, route, { exact: options.typed });
    if (found.problem) throw new Refusal(found.problem);
    return found;
  }
}

async function invoke(route: string, body: string, given: CallOptions): Promise<Answer> {
  const { key, trace, typed } = given;
  const options = { ...given, json: given.json || typed };
  if (key !== undefined && !/^[ -~]+$/.test(key))
    throw new CommandError('--key takes printable ASCII characters. Give a random UUID.', EXIT.usage);
  const headers = { ...(key && { 'idempotency-key': key }), ...(given.async && { prefer: 'respond-async' }) };
  const question = { query: { trace, typed }, body, exact: typed, headers };
  if (!given.async) return ask<Answer>(options, route, question);
  const { id } = await ask<{ id: string }>({ ...options, json: false }, route, question).catch((error: unknown) => {
    if (options.json && error instanceof Refusal) printJson(error.problem);
    throw error;
  });
  return awaitCall(id, options);
}

async function call(id: string, pairs: string[], options: CallOptions): Promise<void> {
  const route = `/api/services/${encodeURIComponent(id)}`;
  const [given, files, saves] = [pairs.map(split), (options.file ?? []).map(split), (options.save ?? []).map(split)];
  const { username, password = '', typed = false } = options;
  if (typed && saves.length > 0)
    throw new CommandError('--save writes outputs as they came. Leave out --typed.', EXIT.usage);
  const needsTypes =
    typed || files.length + saves.length > 0 || given.some(([, value]) => value.trimStart().startsWith('['));
  const service = needsTypes ? await ask<ServiceDetail>({ ...options, json: false }, route) : undefined;
  const declared = (name: string): ParameterSummary | undefined => service?.inputs.find((input) => input.id === name);
  const inputs = [
    ...given,
    ...files.map((pair) => readInput(pair, declared(pair[0]))),
    ...(options.null ?? []).map((name): [string, null] => [name, null]),
  ];
  const repeated = inputs.find(([name], index) => inputs.findIndex(([other]) => other === name) !== index);
  if (repeated) throw new CommandError(`The input "${repeated[0]}" is given twice. Give a list as JSON.`, EXIT.usage);
  if (service) for (const pair of saves) checkSaving(pair, service);
  const credentials = JSON.stringify(username === undefined ? null : { username, password });
  const members = inputs.map((input) => inputJson(input, declared(input[0]), typed));
  const body = `{"inputs":{${members.join()}},"credentials":${credentials}}`;
  try {
    const answer = await invoke(`${route}/invoke`, body, options);
    const saved = service ? saves.map((pair): [string, string] => [pair[0], save(pair, answer.outputs, service)]) : [];
    if (options.json || typed) return;
    const outputs = showRow({ ...answer.outputs, ...Object.fromEntries(saved) }) || 'Done.';
    console.log((answer.trace ? `${showTrace(answer.trace)}\n` : '') + outputs);
  } catch (error) {
    if (!(error instanceof Refusal)) throw error;
    const { trace } = error.problem as { trace?: Trace };
    if (trace && !options.json && !typed) console.log(showTrace(trace));
    if (error.problem.code === 'CREDENTIALS_REQUIRED')
      error.message += ' Here, give them with --username and PLUGBAY_PASSWORD.';
    throw error;
  }
}

const collect = (value: string, all: string[] = []): string[] => [...all, value];

export function register(program: Command): void {
  clientCommand(program, 'call <id> [name=value...]', 'call a service')
    .option('--file <name=path>', 'read an input from a file, or from stdin with -; may be repeated', collect)
    .option('--save <name=path>', 'write an output to a file; may be repeated', collect)
    .option('--null <name>', 'give null for an input; may be repeated', collect)
    .option('--typed', 'print JSON in which numbers, booleans and JSON outputs are themselves')
    .option('--key <key>', 'an Idempotency-Key: calls with the same key run once')
    .addOption(
      new Option('--async', 'have the host answer at once, and ask until the call has ended').conflicts('trace'),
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
