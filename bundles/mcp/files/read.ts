import { SourceError, type Artifact, type DescriptionSet, type ReadContext, type ReadResult } from 'plugbay/sdk';
import type { Tool } from '@modelcontextprotocol/client';
import type { Place, Server } from '../client/server.js';
import { describeTools } from './describe.js';
import { parseServerFile, type Entry } from './entries.js';
import { needsValues, Variables } from './variables.js';

/** What the host is to ask: the server with this id, unless there is an obstacle. */
export interface Question {
  readonly id?: string;
  readonly obstacle?: string;
}

type Context = Required<ReadContext>;
type Values = Readonly<Record<string, string>>;
type Found = Pick<Place, 'program' | 'web'> & Pick<Question, 'obstacle'>;

const RETRY_MS = 60_000;
const LOGIN_KEYS = ['token', 'username', 'tokenUrl', 'apiKey'];
/** With these, a server would answer for another address than the one that was allowed. */
const STEERING = /^(?:host|forwarded|x-forwarded-host|x-(?:original|rewrite)-url)$/i;

async function findCommand(entry: Entry, defaults: Values, context: Context): Promise<Found> {
  const { name, command = '', args, env } = entry;
  const connection = needsValues([command, ...args, ...Object.values(env)]) ? await context.getConnection(name) : {};
  const variables = new Variables({ ...defaults, ...connection });
  const filled = { command: variables.fill(command), args: args.map(variables.fill), env: variables.fillEach(env) };
  const program = await context.program(filled);
  return { program, obstacle: variables.whatLacks(name, false) };
}

async function findAddress({ name, url = '', headers }: Entry, defaults: Values, context: Context): Promise<Found> {
  const connection = await context.getConnection(name);
  const variables = new Variables({ ...defaults, ...connection });
  // The connection's login takes the place of the one that the file has for an editor.
  const hasLogin = LOGIN_KEYS.some((key) => connection?.[key]);
  const replaced = hasLogin ? ['authorization', (connection?.header ?? 'x-api-key').toLowerCase()] : [];
  const own = Object.entries(headers).filter(([header]) => !replaced.includes(header.toLowerCase()));
  const web = {
    url: connection ? undefined : variables.fill(url),
    headers: variables.fillEach(Object.fromEntries(own)),
    isPerUser: (connection?.perUser ?? 'false') !== 'false',
    connection: context.connectionNames?.[name] ?? name,
  };
  const lacks = variables.whatLacks(name, true);
  if (lacks !== undefined) return { web: { ...web, url: undefined }, obstacle: lacks };
  if (web.url !== undefined && !/^https?:$/.test(URL.parse(web.url)?.protocol ?? ''))
    throw new Error('its "url" must begin with https:// or http://.');
  for (const [header, value] of Object.entries(web.headers)) {
    if (STEERING.test(header)) throw new Error(`it may not set the header "${header}". Give the address as its "url".`);
    if (!/^[\w!#$%&'*+.^`|~-]+$/.test(header) || !/^[\t -~]*$/.test(value))
      throw new Error(`its header "${header}" holds a character that HTTP does not allow. Correct it.`);
  }
  return { web };
}

/** Makes a group of each server, with the tools that it has last named. */
export async function readServerFile(
  artifact: Artifact,
  context: Context,
  hold: (place: Place) => Promise<Server>,
): Promise<ReadResult> {
  const { location } = artifact;
  if (artifact.name.startsWith('.')) {
    const remedy = 'To publish these servers, give a copy a name such as tools.mcp.json, and take this one away.';
    throw new SourceError(
      location,
      undefined,
      `a hidden file is meant for an editor, so nothing in it is run. ${remedy}`,
    );
  }
  const { entries, defaults, notes } = parseServerFile(artifact);
  // All are checked before any is started.
  const found: [Entry, Found][] = [];
  for (const entry of entries) {
    const refuse = (error: Error): never => {
      throw new SourceError(location, entry.line, `the server "${entry.name}" is refused: ${error.message}`);
    };
    found.push([entry, await (entry.command ? findCommand : findAddress)(entry, defaults, context).catch(refuse)]);
  }
  const [before, remember] = [(context.remembered ?? []) as string[], [] as string[]];
  let undecided: ReadResult['undecided'];
  const readServer = async ([entry, { obstacle: lacks, ...way }]: [Entry, Found]): Promise<DescriptionSet> => {
    const { name, line } = entry;
    const [place, obstacle] = [{ name, location, ...way }, entry.obstacle ?? lacks];
    const server = obstacle === undefined ? await hold(place) : undefined;
    const { text, failure, isDryRun } = await context.said(name, { id: server?.id, obstacle } satisfies Question);
    if (server) server.lastTools ??= text;
    if (server) remember.push(server.id);
    if (isDryRun) undecided ??= { reason: 'Only a running host asks its servers for their tools.' };
    // A slip in the address or command of a server that works must not take its place.
    const isEdited = context.remembered !== undefined && !before.includes(server?.id ?? '');
    if (server && isEdited && text !== undefined && failure !== undefined)
      undecided = { reason: failure, retryAfterMs: RETRY_MS };
    const tools = (JSON.parse(text ?? '[]') as Tool[]).filter((tool) => !entry.disabledTools.includes(tool.name));
    const { leftOut, ...set } = await describeTools(tools, place, server?.id ?? '');
    const cause = obstacle ?? (text === undefined ? failure : text === '[]' ? 'It offers none.' : undefined);
    const problems = [...(cause === undefined ? [] : [`the server "${name}" has no tools yet. ${cause}`]), ...leftOut];
    return {
      ...set,
      ...(obstacle !== undefined && { unavailable: obstacle }),
      group: { id: name, name: name === 'general' ? {} : name },
      problems: problems.map((reason) => new SourceError(location, line, reason)),
    };
  };
  const [first = { descriptions: [] }, ...more] = await Promise.all(found.map(readServer));
  return { ...first, problems: [...notes, ...(first.problems ?? [])], more, remember, undecided };
}
