// The servers that a file lists, in the forms that Claude, Cursor, VS Code and Windsurf write.
import { findNodeAtLocation, parseTree, printParseErrorCode, type Node, type ParseError } from 'jsonc-parser';
import { decodeText, didYouMean, EncodingError, SourceError, type Artifact } from 'plugbay/sdk';

/** One server, with its variables as they are written. It has a `command` or a `url`. */
export interface Entry {
  readonly name: string;
  readonly line: number;
  readonly command?: string;
  readonly args: readonly string[];
  readonly env: Readonly<Record<string, string>>;
  readonly envFile?: string;
  readonly cwd?: string;
  readonly url?: string;
  /** It speaks the older transport, HTTP+SSE. */
  readonly isSse: boolean;
  readonly headers: Readonly<Record<string, string>>;
  /** Absent if it may be any. */
  readonly enabledTools?: readonly string[];
  readonly disabledTools: readonly string[];
  /** Why it cannot be used as it is written, though an editor could. */
  readonly obstacle?: string;
}

export interface ServerFile {
  readonly entries: readonly Entry[];
  /** By `input.ID`: the default that VS Code's `inputs` give. */
  readonly defaults: Readonly<Record<string, string>>;
  readonly notes: readonly SourceError[];
}

const LISTS = [['mcpServers'], ['servers'], ['mcp', 'servers']];
const URL_KEYS = ['url', 'serverUrl', 'httpUrl'];
const OF_COMMANDS = ['command', 'args', 'env', 'cwd', 'envFile'];
const ONLY_TOOLS = ['tools', 'includeTools', 'enabledTools', 'allowedTools'];
const BUT_TOOLS = ['disabledTools', 'excludeTools'];
const TYPE_KEYS = ['type', 'transport', 'transportType'];
const OF_BOTH = [...TYPE_KEYS, 'disabled', 'enabled', ...ONLY_TOOLS, ...BUT_TOOLS];
/** These say only how an editor shows a server, or when it asks its user. */
const OF_EDITORS = ['name', 'title', 'description', 'icon', 'version', 'gallery', 'dev', 'autoApprove', 'alwaysAllow'];
const MOST_SERVERS = 100;
const MOST_BYTES = 1 << 20;
const EXAMPLE = '{ "mcpServers": { "wiki": { "url": "https://wiki.example.com/mcp" } } }';

class Parser {
  readonly notes: SourceError[] = [];

  constructor(
    private readonly location: string,
    private readonly text: string,
  ) {}

  errorAt({ offset }: { offset: number }, reason: string): SourceError {
    return new SourceError(this.location, this.text.slice(0, offset).split('\n').length, reason);
  }

  members(node: Node, what: string): Map<string, Node> {
    if (node.type !== 'object') throw this.errorAt(node, `${what} must be an object, in { }.`);
    const members = new Map<string, Node>();
    for (const [key, value] of (node.children ?? []).map(({ children }) => children as [Node, Node])) {
      if (members.has(key.value as string)) throw this.errorAt(key, `${what} has "${key.value}" twice. Remove one.`);
      if (value.type !== 'null') members.set(key.value as string, value);
    }
    return members;
  }

  /** A number stays as it is written. */
  textOf(node: Node, what: string): string {
    if (node.type === 'string') return node.value as string;
    if (node.type === 'number' || node.type === 'boolean')
      return this.text.slice(node.offset, node.offset + node.length);
    throw this.errorAt(node, `${what} must be text, in quotes.`);
  }

  entry(name: string, node: Node): Entry | undefined {
    const members = this.members(node, `the server "${name}"`);
    const about = (key: string): string => `"${key}" of the server "${name}"`;
    const text = (...keys: string[]): string | undefined => {
      const key = keys.find((each) => members.has(each));
      return key && (this.textOf(members.get(key) as Node, about(key)).trim() || undefined);
    };
    const list = (key: string): string[] => {
      const value = members.get(key);
      if (value && value.type !== 'array') throw this.errorAt(value, `${about(key)} must be a list, in [ ].`);
      return (value?.children ?? []).map((each) => this.textOf(each, `each of ${about(key)}`));
    };
    const texts = (key: string): Record<string, string> => {
      const pairs = members.has(key) ? [...this.members(members.get(key) as Node, about(key))] : [];
      return Object.fromEntries(pairs.map(([each, value]) => [each, this.textOf(value, `"${each}" in ${about(key)}`)]));
    };
    if (text('disabled') === 'true' || text('enabled') === 'false') return undefined;
    if (name === '' || name !== name.trim() || /\p{C}/u.test(name))
      throw this.errorAt(node, `${JSON.stringify(name)} cannot be the name of a group. Use letters and digits.`);
    const [command, url] = [text('command'), text(...URL_KEYS)];
    if ((command === undefined) === (url === undefined)) {
      const guess = [...members.keys()].map((key) => didYouMean(key, ['command', 'url'])).find(Boolean);
      throw this.errorAt(node, `the server "${name}" needs either a "command" or a "url".${(!command && guess) || ''}`);
    }
    const known = [...(command ? OF_COMMANDS : [...URL_KEYS, 'headers']), ...OF_BOTH, ...OF_EDITORS];
    for (const [key, value] of members) {
      if (known.includes(key) || value.children?.length === 0 || value.value === '') continue;
      const remedy = didYouMean(key, known) || ' Remove it. Logins, limits and timeouts belong in the configuration.';
      this.notes.push(this.errorAt(value, `${about(key)} has no effect here.${remedy}`));
    }
    const { line = 1 } = this.errorAt(node, '');
    const lists = { args: list('args'), env: texts('env'), headers: texts('headers') };
    const only = ONLY_TOOLS.flatMap(list);
    const isAny = only.includes('*') || !ONLY_TOOLS.some((key) => members.has(key));
    const choice = { enabledTools: isAny ? undefined : only, disabledTools: BUT_TOOLS.flatMap(list) };
    const type = text(...TYPE_KEYS) ?? 'stdio';
    const isSse = type.toLowerCase() === 'sse';
    return {
      name,
      line,
      command,
      cwd: text('cwd'),
      envFile: text('envFile'),
      url,
      isSse,
      ...lists,
      ...choice,
      obstacle: obstacleIn(type),
    };
  }
}

function obstacleIn(type: string): string | undefined {
  if (/^(?:stdio|local|remote|sse|(?:streamable[-_]?)?http)$/i.test(type)) return undefined;
  return `Its type "${type}" is unknown. Give "stdio", "http" or "sse".`;
}

function textOf({ location, bytes }: Artifact): string {
  if (bytes.length > MOST_BYTES) throw new SourceError(location, undefined, 'it has more than 1 MB. Split it.');
  try {
    return decodeText(bytes);
  } catch (error) {
    throw error instanceof EncodingError
      ? new SourceError(location, error.line, `${error.fault}. Save it as UTF-8.`)
      : error;
  }
}

/** Throws a `SourceError` for a slip, so that the last good version goes on running. */
export function parseServerFile(artifact: Artifact): ServerFile {
  const text = textOf(artifact);
  const parser = new Parser(artifact.location, text);
  const errors: ParseError[] = [];
  const root = parseTree(text, errors, { allowTrailingComma: true });
  const [error] = errors;
  if (!root || error) {
    const fault = error
      ? printParseErrorCode(error.error)
          .replace(/\B[A-Z]/g, ' $&')
          .toLowerCase()
      : 'it is empty';
    const remedy = /escape|unicode/.test(fault) ? 'Write each \\ in a path as \\\\.' : `It should look like ${EXAMPLE}`;
    throw parser.errorAt(error ?? { offset: 0 }, `it is not JSON: ${fault}. ${remedy}`);
  }
  const top = parser.members(root, 'the file');
  const lists = LISTS.flatMap((path) => findNodeAtLocation(root, path) ?? []);
  if (lists.length === 0) {
    const slip = [...top.keys()].find((key) => didYouMean(key, ['mcpServers', 'servers']));
    throw parser.errorAt(
      root,
      `it has no "mcpServers"${slip ? `, but "${slip}"` : ''}. It should look like ${EXAMPLE}`,
    );
  }
  const listed = lists.flatMap((list) => [...parser.members(list, 'the list of servers')]);
  if (listed.length > MOST_SERVERS) throw parser.errorAt(root, `it lists more than ${MOST_SERVERS} servers. Split it.`);
  const repeated = listed.find(([name], at) => listed.findIndex(([other]) => other === name) < at);
  if (repeated) throw parser.errorAt(repeated[1], `the server "${repeated[0]}" is listed twice. Remove one.`);
  const entries = listed.flatMap(([name, node]) => parser.entry(name, node) ?? []);
  if (listed.length === 0) parser.notes.push(parser.errorAt(root, 'it lists no servers, so it makes no services.'));
  const defaults = (top.get('inputs')?.children ?? []).flatMap((input): [string, string][] => {
    const [id, value] = ['id', 'default'].map((key) => findNodeAtLocation(input, [key]));
    return id && value ? [[`input.${id.value}`, parser.textOf(value, '"default"')]] : [];
  });
  return { entries, defaults: Object.fromEntries(defaults), notes: parser.notes };
}
