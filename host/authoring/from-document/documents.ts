// A file that was dropped on the console, read as the host would read it.
import { existsSync } from 'node:fs';
import path from 'node:path';
import { ForbiddenError, InvalidInputError, ServiceError, type IServiceDescription } from '../../../sdk/index.js';
import type { Config } from '../../config/config.js';
import { fileInMemory, FileVersion, type LooseFile, type Reading } from '../../framework/index.js';
import { addressOf, type CatalogEntry } from '../../services/catalog/entry.js';
import { setsOf } from '../../services/catalog/readers.js';
import { adviceOnUnused } from '../../services/catalog/unused-files.js';
import { whyTaken } from '../../services/deploy/forecast.js';
import { fileTarget } from '../../services/deploy/placing.js';
import { plainParameter } from '../../services/descriptions/model.js';
import type { ServiceLayer } from '../../services/service-layer.js';
import { connectionsOf, openConnection, stateOf } from '../saving/connections.js';

/** A document and the files that came with it, by name. */
export interface Upload {
  readonly fileName: string;
  readonly files: ReadonlyMap<string, Uint8Array>;
}

export type DocumentKind = 'api' | 'sql' | 'graphql' | 'table' | 'mcp';

export interface Document {
  readonly kind: DocumentKind;
  readonly fileName: string;
  readonly bytes: Uint8Array;
  /** Those of the other uploaded files that it refers to. */
  readonly parts: ReadonlyMap<string, Uint8Array>;
  /** The first, if it makes several. */
  readonly group: string;
  readonly entries: readonly CatalogEntry[];
  readonly connections: readonly string[];
  /** The address that it gives itself. */
  readonly url?: string;
  readonly notes: readonly string[];
  /** A name under which it would stand beside the other API that has its file name. */
  readonly freeName?: string;
}

/** By the bundle that reads it. */
const KINDS = new Map<string | undefined, DocumentKind>([
  ['plugbay-imports', 'api'],
  ['plugbay-sql', 'sql'],
  ['plugbay-graphql', 'graphql'],
  ['plugbay-tables', 'table'],
  ['plugbay-mcp', 'mcp'],
]);
/** Several files of these kinds may share a connection. */
const SHARING: Partial<Record<DocumentKind, string>> = {
  sql: 'SQLServiceTransport',
  graphql: 'GraphQLServiceTransport',
};
const PART_NAME = /\.(?:xsd|wsdl|json|ya?ml|schema\.graphql)$/i;
const TAKEN =
  'an OpenAPI document (.json, .yaml), a .wsdl, a .sql file with "-- name:" lines, a .graphql file of operations, a .table.csv or .table.xlsx, or a .mcp.json';

function refuse(detail: string): never {
  throw new InvalidInputError(detail);
}

/** The reading of one of the uploaded files, with no connection. They hide the folder's files of the same names. */
async function readingOf(name: string, uploaded: readonly LooseFile[], { framework }: ServiceLayer): Promise<Reading> {
  const version = new FileVersion(uploaded.find((file) => file.name === name) as LooseFile);
  const [reading] = await framework.files.readAside([version], [...framework.inventory.files, ...uploaded]);
  if (reading?.refusal !== undefined) refuse(reading.refusal);
  return reading as Reading;
}

/** What lies in the watched folder is run by whoever claims it, so a part must be nothing but a part. */
async function assertOnlyPart(name: string, uploaded: readonly LooseFile[], layer: ServiceLayer): Promise<void> {
  fileTarget(name, layer.deployer.folder);
  const claimant = layer.framework.files.readerOf(name)?.instance.bundle;
  const instead = 'Put these files in the watched folder by hand.';
  if (!PART_NAME.test(name) || (claimant !== undefined && !['api', 'graphql'].includes(KINDS.get(claimant) ?? '')))
    refuse(
      `The console saves only schemas (.xsd, .wsdl, .json, .yaml, .schema.graphql) beside a document, and not ${name}. ${instead}`,
    );
  if (setsOf(await readingOf(name, uploaded, layer)).some(({ entries }) => entries.length > 0))
    refuse(`${name} has operations of its own, so it is no mere part. Add it first, by itself.`);
}

/** A clash must show before the user edits the configuration, where the connection of that name is another's. */
function assertNameIsFree(
  reading: Reading,
  kind: DocumentKind,
  group: string,
  location: string,
  { catalog: { view } }: ServiceLayer,
): void {
  const isRival = ({ file, groupId, description, unconnected }: CatalogEntry): boolean =>
    groupId === group &&
    file !== location &&
    description.transportId !== SHARING[kind] &&
    (unconnected ? [unconnected.connection] : connectionsOf(description)).includes(group);
  const rival = [...view.entries()].find(isRival);
  const remedy = "Give this file another name, or that file's name to replace it.";
  const why = rival ? `${rival.origin} has the name "${group}" too. ${remedy}` : whyTaken(reading, location, view);
  if (why !== undefined) throw new ServiceError('CONFLICT', why);
}

async function refuseAsUnused(fileName: string, bytes: Uint8Array): Promise<never> {
  const advice = await adviceOnUnused(fileName, () => Promise.resolve(bytes));
  return refuse(advice === undefined ? `${fileName} is not ${TAKEN}.` : `${fileName} cannot be added: ${advice}`);
}

/** A file that is only called `openapi.yaml` goes by its title, so two APIs can want the same file. */
function freeNameFor(
  fileName: string,
  group: string,
  location: string,
  { framework, deployer }: ServiceLayer,
): string | undefined {
  const isThere = (name: string): boolean => existsSync(path.join(deployer.folder, name));
  const listed = framework.files.live(location)?.listed;
  const isSameApi = fileName.split('.', 1)[0]?.trim() === group || (listed && setsOf(listed)[0]?.group?.id === group);
  const name = `${group}.${fileName}`;
  return isThere(fileName) && !isSameApi && !isThere(name) ? name : undefined;
}

/** Throws `INVALID_INPUT` or `CONFLICT` with the cause if the host would not take the file. It connects to nothing, and runs nothing. */
export async function readDocument({ fileName, files }: Upload, layer: ServiceLayer): Promise<Document> {
  const { framework, deployer } = layer;
  const { subject } = fileTarget(fileName, deployer.folder);
  const bytes = files.get(fileName) ?? refuse(`"files" has no ${fileName}. Add its content, in base64.`);
  const claimant = framework.files.readerOf(fileName)?.instance.bundle;
  const kind = KINDS.get(claimant);
  if (!kind && /\.(?:wsdl|json|ya?ml|sql)$/i.test(fileName)) {
    const remedy = 'Rename it, or check that plugbay-imports and plugbay-sql are running.';
    refuse(`On this host, ${fileName} would not be read as an API document or SQL file. ${remedy}`);
  }
  if (!kind) return refuseAsUnused(fileName, bytes);
  const uploaded = [...files].map(([name, content]) =>
    fileInMemory(deployer.folder, path.join(deployer.folder, name), content, name),
  );
  const reading = await readingOf(fileName, uploaded, layer);
  if (reading.runsProgram && !layer.config().teams.areOn)
    throw new ForbiddenError(
      `${fileName} has a "command", which is code, and the console takes code only if the configuration has "teams". Put the file in the watched folder by hand.`,
    );
  const sets = setsOf(reading);
  const notes = sets.flatMap(({ problems }) => problems.map(({ message }) => message));
  const [set] = sets;
  if (!set || (!set.group && notes.length === 0)) return refuseAsUnused(fileName, bytes);
  // An MCP server is asked for its tools only once the file is saved.
  if (!set.group || (set.entries.length === 0 && kind !== 'mcp'))
    refuse(notes[0] ?? `${fileName} has no operations, so it makes no services.`);
  const group = set.group.id;
  const parts = new Map([...files].filter(([name]) => name !== fileName && reading.referred.includes(name)));
  for (const name of parts.keys()) await assertOnlyPart(name, uploaded, layer);
  for (const each of sets) assertNameIsFree(reading, kind, each.group?.id ?? group, subject.name, layer);

  const entries = sets
    .flatMap((each) => each.entries)
    .map((entry) => ({
      ...entry,
      unavailable: undefined,
      bundle: undefined,
      file: undefined,
    }));
  // Where a string ends depends on the kind of database, so every connection that the reader has asked for counts.
  const asked = [...reading.connections.keys()].filter(
    (name) => kind !== 'sql' || name !== group || stateOf(name, layer.config()) !== 'missing',
  );
  const unused = [...files.keys()].filter((name) => name !== fileName && !parts.has(name));
  return {
    kind,
    freeName: kind === 'api' ? freeNameFor(fileName, group, subject.name, layer) : undefined,
    fileName,
    bytes,
    parts,
    group,
    entries,
    connections: [...new Set([...entries.flatMap(({ description }) => connectionsOf(description)), ...asked])],
    url: addressOf(set),
    notes: [...notes, ...unused.map((name) => `${name} is not saved, since ${fileName} does not refer to it.`)],
  };
}

/** Until a file is saved its database has not named the columns, so a query is tried for whatever rows it gives. */
function withAnyRows(description: IServiceDescription): IServiceDescription {
  const { inbound } = description;
  const outputs = Object.entries({ rows: 'LIST', count: 'INTEGER', truncated: 'BOOLEAN' } as const);
  return {
    ...description,
    inbound: { ...inbound, constants: { ...inbound.constants, returns: 'many' } },
    outbound: { parameters: outputs.map(([id, type]) => plainParameter(id, type)) },
  };
}

/** A service as it would run now: with no connection, at the document's own address and with no login. */
export function entryToShow(entry: CatalogEntry, document: Document, config: Config): CatalogEntry {
  const { unconnected } = entry;
  const isUnconnected = unconnected && stateOf(unconnected.connection, config) === 'missing';
  const { description } = isUnconnected ? unconnected.entry : entry;
  // `coded` keeps the catalog from remembering it.
  return { ...entry, description: document.kind === 'sql' ? withAnyRows(description) : description, coded: true };
}

/** The same, or `FORBIDDEN` if it would use a connection that is not open to the console. */
export function entryToTry(entry: CatalogEntry, document: Document, config: Config): CatalogEntry {
  const shown = entryToShow(entry, document, config);
  for (const name of connectionsOf(shown.description)) openConnection(name, config);
  return shown;
}
