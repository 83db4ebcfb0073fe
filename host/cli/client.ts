import { Option, type Command } from 'commander';
import { aboutChanges } from '../reporting/words.js';
import type { ProblemBody } from '../server/http/problems.js';
import { CommandError, EXIT } from './exit.js';
import { printJson } from './output.js';

export interface ClientOptions {
  readonly url: string;
  readonly token?: string;
  readonly locale?: string;
  readonly json?: boolean;
}

/** The host's answer was a problem. */
export class Refusal extends CommandError {
  constructor(readonly problem: ProblemBody) {
    const remedy = problem.code === 'UNAUTHENTICATED' ? ['Here, give it with --token or PLUGBAY_TOKEN.'] : [];
    if (problem.connectUrl) remedy.push(`Open ${problem.connectUrl}`);
    super([`${problem.code}: ${problem.detail}`, ...remedy, ...aboutChanges(problem)].join(' '));
  }
}

/** A command that talks to a running host. */
export function clientCommand(program: Command, usage: string, description: string): Command {
  return program
    .command(usage)
    .description(description)
    .addOption(new Option('--url <url>', 'the running host').default('http://127.0.0.1:8080').env('PLUGBAY_URL'))
    .addOption(new Option('--token <token>', 'a bearer token, if the host has auth').env('PLUGBAY_TOKEN'))
    .option('--json', "print the host's answer as JSON");
}

async function send(
  url: URL,
  method: string,
  headers: Record<string, string>,
  body: Question['body'],
  onSent: () => void,
): Promise<{ status: number; text: string }> {
  // Not fetch, which refuses some ports and gives up on a call that takes minutes.
  const { request } = url.protocol === 'https:' ? await import('node:https') : await import('node:http');
  return new Promise((resolve, reject) => {
    const sending = request(url, { method, headers, agent: false }, (response) => {
      response
        .toArray()
        .then((chunks) => resolve({ status: response.statusCode ?? 0, text: Buffer.concat(chunks).toString() }), reject)
        .finally(() => sending.destroy());
    });
    sending.on('error', reject).end(body, onSent);
  });
}

interface Question {
  readonly query?: Record<string, string | number | boolean | undefined>;
  /** Text goes as JSON. */
  readonly body?: string | Uint8Array;
  readonly method?: string;
  readonly headers?: Readonly<Record<string, string>>;
  /** Print the answer as it came, since its numbers may have more digits than JavaScript keeps. */
  readonly exact?: boolean;
}

/** Asks the host. With `--json` the answer is printed, whether it is a result or a problem. */
export async function ask<Answer>(
  options: ClientOptions,
  route: string,
  { query = {}, body, exact, headers: more, method = body === undefined ? 'GET' : 'POST' }: Question = {},
): Promise<Answer> {
  const base = /^https?:\/\//i.test(options.url) ? options.url : `http://${options.url}`;
  const url = URL.parse(base.replace(/\/*$/, '') + route);
  if (!url) throw new CommandError(`"${options.url}" is not a URL. Give --url as http://127.0.0.1:8080.`, EXIT.usage);
  for (const [name, value] of Object.entries({ ...query, locale: options.locale })) {
    if (value !== undefined) url.searchParams.set(name, String(value));
  }
  const headers = {
    ...more,
    ...(typeof body === 'string' && { 'content-type': 'application/json' }),
    // A host that refuses an upload early would otherwise close the connection before its answer has been read.
    ...(body instanceof Uint8Array && { 'content-type': 'application/octet-stream', connection: 'keep-alive' }),
    ...(options.token && { authorization: `Bearer ${options.token}` }),
  };
  let mayHaveChanged = false;
  const onSent = (): void => void (mayHaveChanged = method !== 'GET');
  const lost = (cause: string): CommandError =>
    new CommandError([cause, ...aboutChanges({ mayHaveChanged })].join(' '), EXIT.unreachable);
  const { status, text } = await send(url, method, headers, body, onSent).catch((error: NodeJS.ErrnoException) => {
    if (mayHaveChanged && error.syscall !== 'connect')
      throw lost(`The connection to ${url.origin} broke before the answer came (${error.code ?? error.message}).`);
    const remedy = 'Start one with "plugbay serve", or give its address with --url.';
    throw new CommandError(
      `No host answers at ${url.origin} (${error.code ?? error.message}). ${remedy}`,
      EXIT.unreachable,
    );
  });
  let answer: unknown;
  try {
    answer = JSON.parse(text);
  } catch {
    answer = undefined;
  }
  if (status === 413 && answer === undefined)
    throw new CommandError(
      `A proxy at ${url.origin} refused the request as too large. Raise its limit, such as nginx's client_max_body_size.`,
    );
  if (typeof answer !== 'object' || answer === null || (status >= 400 && !('code' in answer))) {
    // A proxy answers 5xx when it has lost the host's answer.
    mayHaveChanged &&= status >= 500;
    throw lost(`${url.origin} answered ${status}, but not as a Plugbay host does. Check --url.`);
  }
  if (options.json && exact) console.log(text);
  else if (options.json) printJson(answer);
  if (status >= 400) throw new Refusal(answer as ProblemBody);
  return answer as Answer;
}
