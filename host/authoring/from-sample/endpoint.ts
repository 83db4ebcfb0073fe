import { InvalidInputError } from '../../../sdk/index.js';

/** A parameter of the HTTP transport, and the fixed text or the input that it takes. */
export type Setting = { readonly target: string } & (
  { readonly text: string } | { readonly input: string; readonly mandatory: boolean }
);

const PLACEHOLDER = /\{([^{}]*)\}/;
const EXAMPLE = 'such as https://example.com/towns/{code}?lang={lang}';

function refuse(cause: string): never {
  throw new InvalidInputError(`The endpoint ${cause}`);
}

function check(endpoint: string): void {
  const origin = /^https?:\/\/[^/?#]*/i.exec(endpoint)?.[0] ?? refuse(`must be an http or https URL, ${EXAMPLE}.`);
  if (/[{}]/.test(origin))
    refuse('has an input in its host, which would let callers choose the server. Name the host.');
  if (origin.includes('@')) refuse('holds a name or password. Remove it, and add <credentials> to the description.');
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
export function endpointSettings(written: string, notes: string[]): Setting[] {
  const [endpoint = '', fragment] = written.split('#');
  check(endpoint);
  if (fragment) notes.push('The part of the endpoint after "#" is never sent to a server, and is left out.');
  if (/[?&][\w-]*(key|token|secret|password)=[^{&]/i.test(endpoint)) {
    notes.push(
      'The endpoint seems to hold a key. Move it to "secrets" in the configuration, and read it as secret:NAME.',
    );
  }
  const mark = endpoint.indexOf('?');
  const query = mark >= 0 && endpoint.includes('{', mark) ? querySettings(endpoint.slice(mark + 1)) : undefined;
  return query ? [...urlSettings(endpoint.slice(0, mark)), ...query] : urlSettings(endpoint);
}
