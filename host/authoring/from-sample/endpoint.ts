import { ForbiddenError, InvalidInputError } from '../../../sdk/index.js';
import type { OpenConnection } from '../saving/connections.js';

/** A parameter of the HTTP transport, and the fixed text, the input or the connection's address that it takes. */
export type Setting = { readonly target: string } & (
  { readonly text: string } | { readonly input: string; readonly mandatory: boolean } | { readonly connection: string }
);

const PLACEHOLDER = /\{([^{}]*)\}/;
const SECRET_HEADER = /authorization|cookie|passw(or)?d|secret|token|(api|subscription|access|auth|functions)[-_]?key/i;
const EXAMPLE = 'such as https://example.com/towns/{code}?lang={lang}';

function refuse(cause: string): never {
  throw new InvalidInputError(`The endpoint ${cause}`);
}

function check(endpoint: string): void {
  const origin = /^https?:\/\/[^/?#]*/i.exec(endpoint)?.[0] ?? refuse(`must be an http or https URL, ${EXAMPLE}.`);
  if (/[{}]/.test(origin))
    refuse('has an input in its host, which would let callers choose the server. Name the host.');
  if (origin.includes('@'))
    refuse(
      'holds a name or password. Remove it, and pick a connection as the login, or add <credentials> to the description.',
    );
  if (!URL.canParse(origin)) refuse(`has no valid host. Give a URL ${EXAMPLE}.`);
  for (const [index, part] of endpoint.split(PLACEHOLDER).entries()) {
    if (index % 2 === 0 && /[{}]/.test(part)) refuse('has a brace without its partner. Write each input as {name}.');
    if (index % 2 === 1 && !/^[\p{L}\p{N}_.-]+$/u.test(part.trim())) {
      refuse(`has the input "{${part}}". Name it with letters, digits, "_", "." and "-".`);
    }
  }
}

/** The fixed start as `request-url`, and the rest as postfixes. */
function urlSettings(template: string): Setting[] {
  const [start = '', ...rest] = template.split(PLACEHOLDER);
  const settings: Setting[] = [{ target: 'request-url', text: start }];
  let count = 0;
  for (const [index, part] of rest.entries()) {
    if (part === '') continue;
    const target = `request-url-postfix-${count++}`;
    if (index % 2 === 0) settings.push({ target, input: part.trim(), mandatory: true });
    else
      settings.push(
        { target, text: part.replace(/[^!-~]+/g, encodeURI) },
        { target: `${target}-encoded`, text: 'true' },
      );
  }
  return settings;
}

/** The connection's address as `request-url`, so that the service follows it, and the rest as `request-path`. */
function pathSettings(template: string, { name, url }: OpenConnection): Setting[] {
  const [, origin = '', rest = ''] = /^(https?:\/\/[^/?]*)(.*)$/is.exec(template) ?? [];
  const whole = new URL(origin).origin + rest;
  const path = whole.slice(url.length).replace(/\{([^{}]*)\}/g, (_, input: string) => `{${input.trim()}}`);
  const leavesIt = /[/\\](?:\.|%2e){2}(?:[/\\;]|%2f|%5c|$)/i.test(path.split('?', 1)[0] ?? '');
  if (url === '' || !whole.startsWith(url) || !/^(?:[/?]|$)/.test(path) || leavesIt) {
    throw new ForbiddenError(
      `The connection "${name}" is only for addresses under its url, ${url || 'which it lacks'}. Change the endpoint or the login.`,
    );
  }
  const inputs = new Set(path.split(PLACEHOLDER).filter((_, index) => index % 2 === 1));
  return [
    { target: 'request-url', connection: name },
    ...(path === '' ? [] : [{ target: 'request-path', text: path }]),
    ...[...inputs].map((input) => ({ target: `request-path-${input}`, input, mandatory: true })),
  ];
}

/** A setting for each pair, unless one repeats a name, lacks a value or mixes text with an input. */
function querySettings(query: string): Setting[] | undefined {
  const pairs = query.split('&').map((pair) => /^([^={}]+)=(?:\{([^{}]*)\}|[^{}]+)$/.exec(pair));
  const settings: Setting[] = [];
  for (const pair of pairs) {
    if (pair === null) return undefined;
    const [[name, text] = ['', '']] = new URLSearchParams(pair[0]);
    const target = `request-query-${name}`;
    if (name !== name.trim() || /[^ -\uFFFC]/.test(name + text) || settings.some((each) => each.target === target))
      return undefined;
    settings.push(pair[2] === undefined ? { target, text } : { target, input: pair[2].trim(), mandatory: false });
  }
  return settings;
}

/** What the HTTP transport must be given to call a URL with `{inputs}` in it. */
export function endpointSettings(written: string, notes: string[], connection?: OpenConnection): Setting[] {
  const [endpoint = '', fragment] = written.split('#');
  check(endpoint);
  if (fragment) notes.push('The part of the endpoint after "#" is never sent to a server, and is left out.');
  if (/[?&][\w-]*(key|token|secret|password)=[^{&]/i.test(endpoint)) {
    notes.push(
      'The endpoint seems to hold a key. Move it to a connection and use that as the login, or to "secrets" and read it as secret:NAME.',
    );
  }
  const mark = endpoint.indexOf('?');
  const query = mark >= 0 && endpoint.includes('{', mark) ? querySettings(endpoint.slice(mark + 1)) : undefined;
  const start = query ? endpoint.slice(0, mark) : endpoint;
  return [...(connection ? pathSettings(start, connection) : urlSettings(start)), ...(query ?? [])];
}

/** A value that is just `{name}` is an input. JSON is asked for unless a header says otherwise. */
export function headerSettings(headers: Readonly<Record<string, string>>): Setting[] {
  const settings = new Map<string, Setting>();
  for (const [written, given] of Object.entries(headers)) {
    const [name, text] = [written.trim(), given.trim()];
    const refuseHeader = (cause: string): never => {
      throw new InvalidInputError(`The header "${name.slice(0, 100)}" ${cause}`);
    };
    if (!/^[\w!#$%&'*+.^`|~-]+$/.test(name)) refuseHeader('has no valid name. Use letters, digits and "-".');
    if (settings.has(name.toLowerCase())) refuseHeader('is given twice. Join its values with a comma.');
    if (!/^[ -~]+$/.test(text)) refuseHeader('needs a value of one line, in ASCII. Give one, or remove the header.');
    const input = /^\{\s*([\w.-]+)\s*\}$/.exec(text)?.[1];
    if (input === undefined && SECRET_HEADER.test(name))
      refuseHeader('would put a secret in the file. Put it in a connection, and pick that as the login.');
    if (input === undefined && /\{[\w.-]+\}/.test(text))
      refuseHeader('mixes text with an input. Make its whole value one {name}.');
    const target = `request-header-${/^accept$/i.test(name) ? 'Accept' : name}`;
    settings.set(name.toLowerCase(), input === undefined ? { target, text } : { target, input, mandatory: false });
  }
  const accept = settings.get('accept') ?? { target: 'request-header-Accept', text: 'application/json' };
  settings.delete('accept');
  return [accept, ...settings.values()];
}
