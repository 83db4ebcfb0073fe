import { TimeSlice, type DescriptionSet, type IServiceDescription, type ReadResult } from '../../../sdk/index.js';
import { messageOf, sourceErrorsOf } from '../../reporting/problems.js';
import { didYouMean } from '../../reporting/suggest.js';
import { adoptDescription, type SharedCopies } from '../descriptions/from-code.js';
import { canonicalLocale } from '../descriptions/locales.js';
import { GENERAL } from '../descriptions/model.js';
import { needsOf, withFixedConnection } from '../mapping/cache.js';
import type { CatalogEntry, EntrySet } from './entry.js';

interface Owner extends Pick<CatalogEntry, 'bundle' | 'file'> {
  /** The group that its services join, whichever they name. */
  readonly group?: EntrySet['group'];
  readonly reader?: CatalogEntry['reader'];
  /** Where its problems are, and the origin of a description that names no file. */
  readonly location: string;
  readonly origin: string;
}

export type Refuse = (reason: string) => never;

const isObject = (value: unknown): value is Record<string, unknown> =>
  typeof value === 'object' && value !== null && !Array.isArray(value);

const own = <T>(byId: Readonly<Record<string, T>>, id: string): T | undefined =>
  Object.hasOwn(byId, id) ? byId[id] : undefined;

export function readObject(
  value: unknown,
  name: string,
  keys: readonly string[],
  refuse: Refuse,
): Record<string, unknown> {
  const allowed = keys.map((key) => `"${key}"`).join(' and ');
  if (!isObject(value)) return refuse(`"${name}" must be an object with ${allowed}.`);
  const unknown = Object.keys(value).find((key) => !keys.includes(key));
  if (unknown === undefined) return value;
  return refuse(`"${name}" has the unknown key "${unknown}".${didYouMean(unknown, keys) || ` It takes ${allowed}.`}`);
}

/** `where` names the value in messages. */
export function readGroup(value: unknown, where: string, refuse: Refuse): EntrySet['group'] {
  const { id, name = {} } = readObject(value, where, ['id', 'name'], refuse);
  if (typeof id !== 'string' || id.trim() === '') return refuse(`"${where}" has no "id". Add one, as text.`);
  const badName = (): never => refuse(`"${where}.name" must be text, or texts by locale: {"en": "Sales"}.`);
  const texts = typeof name === 'string' ? { en: name } : isObject(name) ? name : badName();
  const entries = Object.entries(texts).map(([locale, text]): [string, string] => [
    canonicalLocale(locale) ?? badName(),
    typeof text === 'string' ? text.trim() : badName(),
  ]);
  return { id: id.trim(), name: Object.fromEntries(entries) };
}

/** What takes the place of an entry while its connection is not configured. */
function unconnected(entry: CatalogEntry, url: unknown): CatalogEntry['unconnected'] {
  const [connection] = needsOf(entry.description).connectionNames;
  if (connection === undefined || typeof url !== 'string') return undefined;
  let made: CatalogEntry | undefined;
  const make = (): CatalogEntry => {
    const { credentials, ...rest } = entry.description;
    const description: IServiceDescription = withFixedConnection({ ...rest, adminOnly: true }, entry.description, url);
    return { ...entry, description };
  };
  return {
    connection,
    url,
    // Most connections are configured, and then this is never asked for.
    get entry() {
      return (made ??= make());
    },
  };
}

/** Checks and compiles the descriptions that code has made, and lets calls run meanwhile. */
export async function checkedDescriptions(given: readonly unknown[]): Promise<IServiceDescription[]> {
  const checked: IServiceDescription[] = [];
  const slice = new TimeSlice();
  const copies: SharedCopies = new Map();
  for (const each of [...given]) {
    if (slice.isOver) await slice.pause();
    const description = adoptDescription(each, copies);
    needsOf(description);
    checked.push(description);
  }
  return checked;
}

/** A set as the catalog takes it. */
export async function entrySetOf(
  given: (DescriptionSet & Pick<ReadResult, 'derive'>) | undefined,
  owner: Owner,
): Promise<EntrySet> {
  const { bundle, file, reader, location } = owner;
  const refuse = (reason: string): never => {
    throw new TypeError(`The descriptions for "${location}" cannot be set: ${reason}`);
  };
  const { descriptions, unavailable, defaultUrls, uses, derive, problems = [] } = given ?? {};
  if (!Array.isArray(descriptions)) return refuse('"descriptions" is not a list. Give { descriptions: [...] }.');
  if (uses !== undefined && !(isObject(uses) ? Object.values(uses) : [uses]).every(Array.isArray))
    return refuse('"uses" is not a list. Give a list of service ids.');
  if (!Array.isArray(problems)) return refuse('"problems" is not a list. Give a list of messages.');
  const group = owner.group ? undefined : given?.group && readGroup(given.group, 'group', refuse);
  const groupId = (owner.group ?? group)?.id ?? GENERAL;
  const entries = new Map<string, CatalogEntry>();
  const usedByAll = Array.isArray(uses) ? uses.map(String) : undefined;
  const slice = new TimeSlice();
  for (const description of await checkedDescriptions(descriptions)) {
    if (slice.isOver) await slice.pause();
    const { id, location: origin = owner.origin } = description;
    if (entries.has(id)) refuse(`two have the id "${id}". Change one.`);
    const why = isObject(unavailable) ? own(unavailable, id) : (unavailable ?? undefined);
    const used = isObject(uses) ? own(uses, id)?.map(String) : usedByAll;
    const entry = {
      description,
      groupId,
      origin,
      bundle,
      file,
      reader,
      unavailable: why,
      uses: used,
      ...(derive && { derive }),
    };
    entries.set(id, Object.assign(entry, { unconnected: unconnected({ ...entry }, own(defaultUrls ?? {}, id)) }));
  }
  return {
    group,
    entries: [...entries.values()],
    problems: problems.map((message) => ({ code: 'LEFT_OUT', location, message: messageOf(message) })),
    warnings: problems.flatMap((each) => sourceErrorsOf(each, location)),
  };
}
