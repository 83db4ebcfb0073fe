// An API document or SQL file that was dropped on the console, read as its installer would read it.
import path from 'node:path';
import { decodeText, InvalidInputError, type Artifact, type IServiceDescription } from '../../../sdk/index.js';
import type { Config } from '../../config/config.js';
import { ReferredFiles } from '../../framework/loose-files/referred-files.js';
import { LooseFiles } from '../../framework/loose-files/siblings.js';
import { fileInMemory } from '../../framework/uploads/trials.js';
import { messageOf } from '../../reporting/problems.js';
import { entriesOf } from '../../services/catalog/description-set.js';
import type { CatalogEntry } from '../../services/catalog/entry.js';
import { shippedReaderFor } from '../../services/catalog/shipped-installers.js';
import type { ServiceLayer } from '../../services/service-layer.js';
import { fileTarget } from '../../services/teams/placing.js';
import { connectionsOf, openConnection, stateOf } from '../saving/connections.js';

/** A document and the files that came with it, by name. */
export interface Upload {
  readonly fileName: string;
  readonly files: ReadonlyMap<string, Uint8Array>;
}

export interface Document {
  readonly fileName: string;
  readonly bytes: Uint8Array;
  /** Those of the other uploaded files that it refers to. */
  readonly parts: ReadonlyMap<string, Uint8Array>;
  readonly group: string;
  readonly entries: readonly CatalogEntry[];
  readonly connections: readonly string[];
  /** The address that it gives itself. */
  readonly url?: string;
  readonly notes: readonly string[];
}

const IMPORTERS = ['plugbay-imports', 'plugbay-sql'];
const PART_NAME = /\.(?:xsd|wsdl|json|ya?ml)$/i;
const KINDS = 'an OpenAPI document (.json, .yaml), a .wsdl, or a .sql file with "-- name:" lines';

export const isSql = ({ fileName }: Pick<Upload, 'fileName'>): boolean => /\.sql$/i.test(fileName);

function refuse(detail: string): never {
  throw new InvalidInputError(detail);
}

/** Where a string ends depends on the kind of database, so each such line counts, wherever it stands. */
const connectionsNamedIn = (sql: Uint8Array): string[] =>
  [...decodeText(sql).matchAll(/--\s*connection\s*:(.*)/gi)].map(([, name = '']) => name.trim());

/** What lies in the watched folder is run by whoever claims it, so a part must be nothing but a part. */
async function assertOnlyPart(artifact: Artifact, layer: ServiceLayer): Promise<void> {
  const { name, bytes } = artifact;
  fileTarget(name, layer.deployer.folder);
  const claimant = layer.framework.installers.bundleThatClaims(name);
  const instead = 'Put these files in the watched folder by hand.';
  if (!PART_NAME.test(name) || (claimant !== undefined && !IMPORTERS.includes(claimant)))
    refuse(`The console saves only .xsd, .wsdl, .json and .yaml files beside a document, and not ${name}. ${instead}`);
  const reader = await shippedReaderFor(name);
  if (!reader || !(await reader.recognizes(name, bytes))) return;
  const { set, warnings } = await reader.read(artifact).catch((error: unknown) => refuse(messageOf(error)));
  if (set?.descriptions.length !== 0 || warnings.length > 0)
    refuse(`${name} has operations of its own, so it is no mere part. Add it first, by itself.`);
}

/** Throws `INVALID_INPUT` with the cause if the host would not take the file. It connects to nothing. */
export async function readDocument({ fileName, files }: Upload, layer: ServiceLayer): Promise<Document> {
  const { framework, deployer } = layer;
  fileTarget(fileName, deployer.folder);
  const bytes = files.get(fileName) ?? refuse(`"files" has no ${fileName}. Add its content, in base64.`);
  const reader = await shippedReaderFor(fileName);
  if (!reader || !(await reader.recognizes(fileName, bytes))) refuse(`${fileName} is not ${KINDS}.`);
  if (!IMPORTERS.includes(framework.installers.bundleThatClaims(fileName) ?? '')) {
    const remedy = `Rename it, or check that ${IMPORTERS.join(' and ')} are running.`;
    refuse(`On this host, ${fileName} would not be read as an API document or SQL file. ${remedy}`);
  }

  const file = fileInMemory(deployer.folder, fileName, bytes);
  const inFolder = new ReferredFiles(file, new LooseFiles(framework.inventory.files));
  const parts = new Map<string, Uint8Array>();
  const readFile = async (reference: string): Promise<Uint8Array | undefined> => {
    const name = path.posix.normalize(reference);
    const uploaded = files.get(name);
    if (uploaded && name !== fileName) parts.set(name, uploaded);
    return uploaded ?? inFolder.read(reference);
  };
  const { set, warnings } = await reader
    .read({ location: fileName, name: fileName, bytes, siblings: {}, readFile })
    .catch((error: unknown) => refuse(messageOf(error)));
  if (!set?.group || set.descriptions.length === 0)
    refuse(warnings[0]?.message ?? `${fileName} has no operations, so it makes no services.`);
  for (const [name, content] of parts)
    await assertOnlyPart({ location: name, name, bytes: content, siblings: {}, readFile }, layer);

  const entries = await entriesOf({ ...set, unavailable: undefined }, { group: set.group, origin: fileName }, refuse);
  const used = entries.flatMap(({ description }) => connectionsOf(description));
  // A query that only one kind of database would see has the file's own connection.
  const fallback = stateOf(set.group.id, layer.config()) === 'missing' ? [] : [set.group.id];
  const unused = [...files.keys()].filter((name) => name !== fileName && !parts.has(name));
  return {
    fileName,
    bytes,
    parts,
    group: set.group.id,
    entries,
    connections: [...new Set([...used, ...(isSql({ fileName }) ? [...connectionsNamedIn(bytes), ...fallback] : [])])],
    url: Object.values(set.defaultUrls ?? {})[0],
    notes: [
      ...warnings.map(({ message }) => message),
      ...unused.map((name) => `${name} is not saved, since ${fileName} does not refer to it.`),
    ],
  };
}

/** Until a file is saved its database has not named the columns, so a query is tried for whatever rows it gives. */
function withAnyRows(description: IServiceDescription): IServiceDescription {
  const { inbound } = description;
  const plain = { name: {}, description: {}, mandatory: false, advanced: false, parameters: [] };
  const outputs = Object.entries({ rows: 'LIST', count: 'INTEGER', truncated: 'BOOLEAN' } as const);
  return {
    ...description,
    inbound: { ...inbound, constants: { ...inbound.constants, returns: 'many' } },
    outbound: { parameters: outputs.map(([id, type]) => ({ ...plain, id, type })) },
  };
}

/** A service as it would run now: with no connection, at the document's own address and with no login. */
export function entryToShow(entry: CatalogEntry, document: Document, config: Config): CatalogEntry {
  const { unconnected } = entry;
  const isUnconnected = unconnected && stateOf(unconnected.connection, config) === 'missing';
  const { description } = isUnconnected ? unconnected.entry : entry;
  // `coded` keeps the catalog from remembering it.
  return { ...entry, description: isSql(document) ? withAnyRows(description) : description, coded: true };
}

/** The same, or `FORBIDDEN` if it would use a connection that is not open to the console. */
export function entryToTry(entry: CatalogEntry, document: Document, config: Config): CatalogEntry {
  const shown = entryToShow(entry, document, config);
  for (const name of connectionsOf(shown.description)) openConnection(name, config);
  return shown;
}
