// Reads a SQL file into services. It has no lifecycle: versions, retries and the last good version are the caller's.
import { decodeText, EncodingError, SourceError, type DescriptionSet, type IServiceDescription } from 'plugbay/sdk';
import { readSettings, type Entry, type Settings } from '../databases/settings.js';
import type { TablesRead } from '../databases/tables.js';
import { MOST_SQL_BYTES, SqlMistake, tooLong, type Dialect } from '../syntax/tokens.js';
import { Inquiry } from './ask.js';
import { describeQuery, type Place } from './describe.js';
import { readQueries, type Query } from './queries.js';

export interface SqlFile {
  /** The last part of its path. */
  readonly name: string;
  readonly location: string;
  /** Give the same object when you ask again: what has been found out so far is kept with it. */
  readonly bytes: Uint8Array;
}

/** The configuration that the file will run with, which need not be in force yet. */
export interface Surroundings {
  readonly entryOf: (connection: string) => Entry | undefined;
  /** The egress rules. */
  readonly checkAddress: (url: string) => Promise<void>;
}

export interface SqlService {
  /** Unless its database has described it, it has no columns, and its inputs are text. */
  readonly description: IServiceDescription;
  readonly connection: string;
  readonly line: number;
  /** Why its database has not described it. */
  readonly cannotTell?: string;
}

export interface Reading {
  readonly group: DescriptionSet['group'];
  readonly services: readonly SqlService[];
  /** Each starts with the file and the line. */
  readonly warnings: readonly SourceError[];
  /** Those that its queries name, configured or not. When one of their entries changes, read it again. */
  readonly connections: readonly string[];
  /** Set if any service has it. `mayPass` is false if only a change of the configuration can help. */
  readonly cannotTell?: { readonly reason: string; readonly mayPass: boolean };
  /** For `Connections.tables.subscribe`, which tells when to read it again. */
  readonly tables: readonly TablesRead[];
}

/** A mistake in a SQL file. Its message starts with the file and the line. */
const inFile = (location: string, { line, message }: SqlMistake): SourceError =>
  new SourceError(location, line, message);

/** What the text alone gives. */
interface Outline {
  readonly place: Place;
  /** The kinds of database that it was read for. */
  readonly dialects: ReadonlyMap<string, Dialect | undefined>;
  readonly queries: readonly Query[];
  readonly descriptions: readonly IServiceDescription[];
  readonly warnings: readonly SourceError[];
  /** By connection. */
  readonly inquiries: Map<string, Inquiry>;
}

type SettingsOf = (connection: string) => Settings | string;

/** Of the files whose last reading could not tell yet. */
const unfinished = new WeakMap<Uint8Array, Outline>();

const dialectIn = (settings: Settings | string): Dialect | undefined =>
  typeof settings === 'string' ? undefined : settings.dialect;

/** Gives a connection's settings, or why it has none. */
function settingsFrom(entryOf: Surroundings['entryOf']): SettingsOf {
  const known = new Map<string, Settings | string>();
  return (connection) => {
    try {
      if (!known.has(connection)) known.set(connection, readSettings(connection, entryOf(connection)));
    } catch (error) {
      known.set(connection, (error as Error).message);
    }
    return known.get(connection) as Settings | string;
  };
}

function outlineOf({ name, location, bytes }: SqlFile, settingsOf: SettingsOf): Outline {
  const earlier = unfinished.get(bytes);
  const isSame = ([connection, dialect]: [string, Dialect | undefined]): boolean =>
    dialectIn(settingsOf(connection)) === dialect;
  if (earlier?.place.location === location && [...earlier.dialects].every(isSame)) return earlier;
  if (bytes.length > MOST_SQL_BYTES) throw tooLong();
  const place = { name: name.split('.', 1)[0]?.trim() ?? name, location };
  const dialects = new Map<string, Dialect | undefined>();
  const { queries, warnings } = readQueries(decodeText(bytes), place.name, (connection) =>
    dialects.set(connection, dialectIn(settingsOf(connection))).get(connection),
  );
  return {
    place,
    dialects,
    queries,
    descriptions: queries.map((query) => describeQuery(place, query)),
    warnings: warnings.map((warning) => inFile(location, warning)),
    inquiries: new Map(),
  };
}

/** `reasons` has the connections that cannot tell yet. */
function readingOf(outline: Outline, reasons: ReadonlyMap<string, string>): Reading {
  const { place, queries, descriptions, warnings, inquiries } = outline;
  const services = queries.map((query, at): SqlService => {
    const { connection, line, statements } = query;
    const cannotTell = reasons.get(connection);
    if (cannotTell !== undefined)
      return { description: descriptions[at] as IServiceDescription, connection, line, cannotTell };
    const shapes = statements.flatMap((statement) => inquiries.get(connection)?.shapes.get(statement) ?? []);
    return { description: describeQuery(place, query, shapes), connection, line };
  });
  const mayPass = [...reasons.keys()].some((connection) => inquiries.has(connection));
  return {
    group: { id: place.name, name: place.name === 'general' ? {} : place.name },
    services,
    warnings,
    connections: [...new Set(queries.map(({ connection }) => connection))],
    ...(reasons.size > 0 && { cannotTell: { reason: [...reasons.values()].sort().join(' '), mayPass } }),
    tables: [...inquiries]
      .filter(([connection]) => !reasons.has(connection))
      .map(([connection, { settings, signatures }]) => ({ connection, key: settings.key, signatures })),
  };
}

function positioned({ location }: SqlFile, error: unknown): unknown {
  if (error instanceof EncodingError) return new SourceError(location, error.line, `${error.fault}. Save it as UTF-8.`);
  return error instanceof SqlMistake ? inFile(location, error) : error;
}

/** Reads a file, and has its databases describe its statements. Throws a `SourceError`, or the signal's reason. */
export async function readSqlFile(file: SqlFile, surroundings: Surroundings, signal: AbortSignal): Promise<Reading> {
  try {
    const settingsOf = settingsFrom(surroundings.entryOf);
    const outline = outlineOf(file, settingsOf);
    // Taken out meanwhile, so that two readings at once do not share it.
    unfinished.delete(file.bytes);
    const { queries, inquiries } = outline;
    const reasons = new Map<string, string>();
    const ask = async (connection: string): Promise<void> => {
      const settings = settingsOf(connection);
      if (typeof settings === 'string') {
        inquiries.delete(connection);
        reasons.set(connection, settings);
        return;
      }
      if (inquiries.get(connection)?.settings.key !== settings.key) {
        const own = queries.filter((query) => query.connection === connection);
        inquiries.set(connection, new Inquiry(settings, own));
      }
      const reason = await inquiries.get(connection)?.ask(surroundings.checkAddress, signal);
      if (reason !== undefined) reasons.set(connection, reason);
    };
    await Promise.all(Array.from(new Set(queries.map(({ connection }) => connection)), ask));
    if (reasons.size > 0) unfinished.set(file.bytes, outline);
    return readingOf(outline, reasons);
  } catch (error) {
    throw positioned(file, error);
  }
}
