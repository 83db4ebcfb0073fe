import {
  didYouMean,
  SourceError,
  type Artifact,
  type DescriptionSet,
  type ReadContext,
  type ReadResult,
  type UnaskedServer,
} from 'plugbay/sdk';
import type { Tool } from '@modelcontextprotocol/client';
import type { Place, Server } from '../client/server.js';
import { describeTools } from './describe.js';
import { parseServerFile, type Entry } from './entries.js';
import { needsValues, OF_COMMANDS, Variables } from './variables.js';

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

const needsConnection = ({ command, args, env, envFile = '', cwd = '' }: Entry): boolean =>
  command === undefined || needsValues([command, cwd, envFile, ...args, ...Object.values(env)]);

function unaskedOf(entry: Entry): UnaskedServer {
  const { name, enabledTools: only, disabledTools: except } = entry;
  return { name, only, except, connection: needsConnection(entry) ? name : undefined };
}

async function findCommand(entry: Entry, defaults: Values, context: Context): Promise<Found> {
  const { name, command = '', args, env, envFile, cwd = '.' } = entry;
  const variables = new Variables({
    ...OF_COMMANDS,
    ...defaults,
    ...(needsConnection(entry) && (await context.getConnection(name))),
  });
  const { fill } = variables;
  const filled = { command: fill(command), args: args.map(fill), env: variables.fillEach(env), cwd: fill(cwd) };
  const program = await context.program({ ...filled, envFile: envFile && fill(envFile) });
  return { program, obstacle: variables.whatLacks(name, false) };
}

async function findAddress(entry: Entry, defaults: Values, context: Context): Promise<Found> {
  const { name, url = '', headers, isSse } = entry;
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
    isSse,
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

/** The tools that the file lets through. A slip in a name would publish one that was meant to be left out. */
function chosenBy({ name, enabledTools, disabledTools }: Entry, all: Tool[]): { tools: Tool[]; unknown: string[] } {
  const names = all.map((tool) => tool.name);
  return {
    tools: all.filter((tool) => enabledTools?.includes(tool.name) !== false && !disabledTools.includes(tool.name)),
    unknown: [...(enabledTools ?? []), ...disabledTools]
      .filter((each) => !names.includes(each))
      .map((each) => `the server "${name}" has no tool "${each}".${didYouMean(each, names) || ' Remove that name.'}`),
  };
}

/** By naming a tool "b_c", the server "a" would otherwise get the calls that are meant for "c" of the server "a_b". */
function assertApart(sets: readonly DescriptionSet[], location: string): void {
  const servers = new Map<string, string | undefined>();
  for (const { group, descriptions } of sets)
    for (const { id } of descriptions) {
      const clash = `the servers "${servers.get(id)}" and "${group?.id}" would both make the service "${id}".`;
      if (servers.has(id))
        throw new SourceError(location, undefined, `${clash} Rename one, or list its tool under "disabledTools".`);
      servers.set(id, group?.id);
    }
}

/** Makes a group of each server, with the tools that it has last named. */
export async function readServerFile(
  artifact: Artifact,
  context: Context,
  hold: (place: Place) => Promise<Server>,
): Promise<ReadResult> {
  const { location } = artifact;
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
  const unasked: UnaskedServer[] = [];
  const readServer = async ([entry, { obstacle: lacks, ...way }]: [Entry, Found]): Promise<DescriptionSet> => {
    const { name, line } = entry;
    const [place, obstacle] = [{ name, location, ...way }, entry.obstacle ?? lacks];
    const server = obstacle === undefined ? await hold(place) : undefined;
    const { text, failure, isDryRun } = await context.said(name, { id: server?.id, obstacle } satisfies Question);
    if (server) server.lastTools ??= text;
    if (server) remember.push(server.id);
    if (isDryRun) undecided ??= { reason: 'Only a running host asks its servers for their tools.' };
    const isUnasked = isDryRun === true && entry.obstacle === undefined;
    if (isUnasked) unasked.push(unaskedOf(entry));
    // A slip in the address or command of a server that works must not take its place.
    const isEdited = context.remembered !== undefined && !before.includes(server?.id ?? '');
    if (server && isEdited && text !== undefined && failure !== undefined)
      undecided = { reason: failure, retryAfterMs: RETRY_MS };
    const { tools, unknown } = chosenBy(entry, JSON.parse(text ?? '[]') as Tool[]);
    const { leftOut, ...set } = await describeTools(tools, place, server?.id ?? '');
    const cause = obstacle ?? (text === undefined ? failure : text === '[]' ? 'It offers none.' : undefined);
    const why = isUnasked
      ? [`the tools of the server "${name}" are not checked.`, failure, lacks].filter(Boolean).join(' ')
      : cause && `the server "${name}" has no tools yet. ${cause}`;
    const problems = why === undefined ? unknown : [why];
    return {
      ...set,
      ...(obstacle !== undefined && { unavailable: obstacle }),
      group: { id: name, name: name === 'general' ? {} : name },
      problems: [...problems, ...leftOut].map((reason) => new SourceError(location, line, reason)),
    };
  };
  const sets = await Promise.all(found.map(readServer));
  assertApart(sets, location);
  const [first = { descriptions: [] }, ...more] = sets;
  return { ...first, problems: [...notes, ...(first.problems ?? [])], more, remember, undecided, unasked };
}
