import { InvalidInputError, ServiceError, type Row, type ServiceCall } from 'plugbay/sdk';
import { NoSuchEntry } from '../failures.js';
import type { LdapTransport } from '../ldap-transport.js';
import type { DirectoryEntry } from '../ldapjs-adapter.js';
import { queryOf, type SearchLocation } from '../query.js';
import type { Found } from '../search.js';
import { USER_VALUES } from './descriptions.js';
import { misset, type DirectorySettings, type Value } from './directory-settings.js';

const SEARCHED_BY_DEFAULT: readonly Value[] = ['id', 'email', 'displayName', 'firstName', 'lastName'];
const GROUP_VALUES: readonly Value[] = ['name', 'description', 'members', 'memberIds'];
/** How many values one filter asks for, and how many entries are read at a time. */
const [VALUES_A_FILTER, READS_AT_ONCE] = [50, 8];

function valuesOf({ attributes }: DirectoryEntry, names: readonly string[]): string[] {
  return names.flatMap((name) =>
    attributes
      .filter(({ type }) => type.toLowerCase() === name.toLowerCase())
      .flatMap(({ buffers }) => buffers.map(String)),
  );
}

function* batchesOf<T>(all: readonly T[], size: number): Generator<T[]> {
  for (let at = 0; at < all.length; at += size) yield all.slice(at, at + size);
}

/** Active Directory's computers are of the class `person` too. */
const isHuman = (entry: DirectoryEntry): boolean => !valuesOf(entry, ['objectClass']).includes('computer');
/** Active Directory's stand-in for a member from another forest, or for a class such as all who have signed in. */
const FOREIGN_MEMBER = /,cn=foreignsecurityprincipals,/;
const keyOf = (dn: string): string => dn.toLowerCase().replace(/(?<! ) +(?=[,=])|(?<=[,=]) +/g, '');

/** One call's look-ups in the directory. A caller's text is only ever an argument of a filter. */
export class Directory {
  /** Something that could change the answer is on a server that was not asked. */
  #truncated = false;

  constructor(
    private readonly ldap: LdapTransport,
    private readonly settings: DirectorySettings,
    private readonly call: ServiceCall,
  ) {}

  /** Throws unless the login works and the base is there. */
  async readBase(): Promise<void> {
    await this.#search('(objectClass=*)', [], [], 1, this.settings.baseDn);
  }

  async getUser(user: string): Promise<Row> {
    const entry = await this.#user(user);
    return this.#answer({ found: String(entry !== undefined), ...(entry && this.#rowOf(entry)) });
  }

  async searchUsers(text: string, attribute: string): Promise<Row> {
    if (text === '') throw new InvalidInputError('The input "text" is blank. Give a part of a name.');
    const { userFilter, maxResults } = this.settings;
    const searched = USER_VALUES.filter((value) =>
      attribute ? value === attribute : SEARCHED_BY_DEFAULT.includes(value),
    );
    const { entries, truncated, hasMoreElsewhere } = await this.#search(
      `(&${userFilter}${this.#anyOf(searched, ['*{0}*'])})`,
      [text],
      USER_VALUES,
      maxResults,
    );
    return { users: this.#rowsOf(entries.filter(isHuman)), truncated: String(truncated || hasMoreElsewhere) };
  }

  async getRelatedUsers(user: string, relation: string): Promise<Row> {
    const entry = await this.#user(user);
    if (!entry) return this.#answer({ users: [] });
    const { userFilter } = this.settings;
    if (relation === 'reports')
      return this.#answer({
        users: this.#rowsOf((await this.#all(userFilter, ['manager'], [entry.dn], USER_VALUES)).filter(isHuman)),
      });
    const managers = await Promise.all(
      this.#values(entry, 'manager').map((dn) => this.#at(dn, userFilter, USER_VALUES)),
    );
    return this.#answer({ users: this.#rowsOf(managers.filter((each) => each !== undefined)) });
  }

  async getGroup(name: string): Promise<Row> {
    const group = await this.#one(name, 'group', ['name'], GROUP_VALUES);
    if (!group) return this.#answer({ found: 'false' });
    const [[groupName = ''], [description = '']] = [this.#values(group, 'name'), this.#values(group, 'description')];
    const members = this.#rowsOf(await this.#peopleIn(group));
    return this.#answer({ found: 'true', name: groupName, description, members });
  }

  /** Goes up from the user, since a person is in few groups while a group may hold thousands. */
  async isUserInGroup(user: string, name: string): Promise<Row> {
    const [person, group] = await Promise.all([this.#user(user), this.#one(name, 'group', ['name'], ['name'])]);
    if (!person || !group) {
      this.call.trace('directory', `There is no such ${person ? 'group' : 'user'}.`);
      return this.#answer({ member: 'false' });
    }
    const { groupFilter, primaryGroups } = this.settings;
    const holding = (value: Value, held: string[]): Promise<DirectoryEntry[]> =>
      this.#all(groupFilter, [value], held, ['name']);
    const seen = new Set<string>();
    let level = [
      ...(await holding('members', [person.dn])),
      ...(await holding('memberIds', this.#values(person, 'id'))),
      ...(await this.#byPrimary(groupFilter, primaryGroups.groupOf(person), ['name'])),
    ];
    while (level.length > 0) {
      const fresh = [...new Set(level.map(({ dn }) => dn))].filter((dn) => !seen.has(keyOf(dn)));
      for (const dn of fresh) seen.add(keyOf(dn));
      if (seen.has(keyOf(group.dn))) return { member: 'true', truncated: 'false' };
      level = await holding('members', fresh);
    }
    return this.#answer({ member: 'false' });
  }

  #answer(outputs: Row): Row {
    return { ...outputs, truncated: String(this.#truncated) };
  }

  async #peopleIn(top: DirectoryEntry): Promise<DirectoryEntry[]> {
    const { userFilter, groupFilter, primaryGroups } = this.settings;
    const people = new Map<string, DirectoryEntry>();
    const seen = new Set([keyOf(top.dn)]);
    const groups = [top];
    const visit = async (dn: string): Promise<void> => {
      if (seen.has(keyOf(dn))) return;
      seen.add(keyOf(dn));
      const person = await this.#at(dn, userFilter, USER_VALUES);
      const inner = person ? undefined : await this.#at(dn, groupFilter, GROUP_VALUES);
      if (person) people.set(keyOf(person.dn), person);
      if (inner) groups.push(inner);
      this.#truncated ||= FOREIGN_MEMBER.test(keyOf(dn));
    };
    for (const group of groups) {
      // A uniqueMember may end in a bit string, which is no part of the DN.
      const dns = this.#values(group, 'members').map((dn) => dn.replace(/#'[01]*'B$/, ''));
      for (const batch of batchesOf(dns.filter(Boolean), READS_AT_ONCE)) await Promise.all(batch.map(visit));
      const byId = await this.#all(userFilter, ['id'], this.#values(group, 'memberIds'), USER_VALUES);
      const numbered = await this.#byPrimary(userFilter, primaryGroups.usersOf(group), USER_VALUES);
      for (const person of [...byId, ...numbered.filter((each) => primaryGroups.holds(group, each))])
        people.set(keyOf(person.dn), person);
    }
    return [...people.values()].filter(isHuman);
  }

  #user(user: string): Promise<DirectoryEntry | undefined> {
    return this.#one(user, 'user', ['id', 'email'], USER_VALUES);
  }

  /** The one user or group that `wanted` names: by its DN, else by the first of `keys` under which any entry has it. */
  async #one(
    wanted: string,
    kind: 'user' | 'group',
    keys: Value[],
    read: readonly Value[],
  ): Promise<DirectoryEntry | undefined> {
    const filter = this.settings[`${kind}Filter`];
    if (this.#isBelowBase(wanted)) return this.#at(wanted, filter, read);
    let mayBeElsewhere = false;
    for (const key of wanted === '' ? [] : keys) {
      const found = await this.#search(`(&${filter}${this.#anyOf([key], ['{0}'])})`, [wanted], read, 5);
      const [entry, another] = found.entries.filter(isHuman);
      mayBeElsewhere ||= found.hasMoreElsewhere || found.truncated;
      if (another)
        throw new ServiceError(
          'SERVICE_FAULT',
          `More than one ${kind} has that ${key}. Give the DN of the one that you mean.`,
        );
      if (entry) return entry;
    }
    this.#truncated ||= mayBeElsewhere;
    return undefined;
  }

  #isBelowBase(dn: string): boolean {
    return keyOf(dn).endsWith(`,${keyOf(this.settings.baseDn)}`);
  }

  async #at(dn: string, filter: string, read: readonly Value[]): Promise<DirectoryEntry | undefined> {
    try {
      return this.#whole(await this.#search(filter, [], read, 1, dn))[0];
    } catch (error) {
      if (!(error instanceof NoSuchEntry)) throw error;
      // A server says the same of an entry that was deleted and of one in a tree that it does not hold.
      this.#truncated ||= !this.#isBelowBase(dn);
      return undefined;
    }
  }

  async #byPrimary(filter: string, clause: string | undefined, read: readonly Value[]): Promise<DirectoryEntry[]> {
    if (!clause) return [];
    const found = await this.#search(`(&${filter}${clause})`, [], read, 0);
    return this.#whole(this.settings.primaryGroups.spansServers ? found : { ...found, hasMoreElsewhere: false });
  }

  /** Every entry that passes `filter` and has one of `wanted` as one of its `values`. */
  async #all(
    filter: string,
    values: readonly Value[],
    wanted: readonly string[],
    read: readonly Value[],
  ): Promise<DirectoryEntry[]> {
    const entries: DirectoryEntry[][] = [];
    const hasAttributes = values.some((value) => this.settings.attributes[value].length > 0);
    for (const batch of batchesOf(hasAttributes ? wanted : [], VALUES_A_FILTER)) {
      const anyOf = this.#anyOf(
        values,
        batch.map((_, index) => `{${index}}`),
      );
      entries.push(this.#whole(await this.#search(`(&${filter}${anyOf})`, batch, read, 0)));
    }
    return entries.flat();
  }

  #whole({ entries, truncated, hasMoreElsewhere }: Found): DirectoryEntry[] {
    this.#truncated ||= hasMoreElsewhere;
    if (!truncated) return entries;
    throw new ServiceError(
      'TRANSPORT_FAILED',
      "The directory cut its answer short, so the result would be incomplete. Raise its size limit for the connection's login.",
    );
  }

  #anyOf(values: readonly Value[], patterns: readonly string[]): string {
    const names = values.flatMap((value) => this.settings.attributes[value]);
    return `(|${names.flatMap((name) => patterns.map((pattern) => `(${name}=${pattern})`)).join('')})`;
  }

  /** Searches below the base, or with `at` reads just that entry. */
  async #search(
    filter: string,
    args: readonly string[],
    read: readonly Value[],
    limit: number,
    at?: string,
  ): Promise<Found> {
    const { shared, baseDn, ca, attributes, primaryGroups } = this.settings;
    const parameters = {
      ...shared,
      filter,
      ...Object.fromEntries(args.map((value, index) => [`filter-arg-${index}`, value])),
      'result-attributes': [
        'objectClass',
        ...primaryGroups.attributes,
        ...read.flatMap((value) => attributes[value]),
      ].join(),
      'result-count-limit': String(limit),
    };
    const query = queryOf({ ...this.call, parameters });
    const place = ({ server }: SearchLocation): SearchLocation => ({
      server: { ...server, ca },
      base: at ?? baseDn,
      scope: at === undefined ? 'sub' : 'base',
    });
    const [first, ...others] = query.locations;
    try {
      return await this.ldap.search({ ...query, locations: [place(first), ...others.map(place)] }, this.call);
    } catch (error) {
      if (error instanceof NoSuchEntry && at === undefined)
        misset('has a "baseDn" that the directory lacks, or hides from its login. Check both.');
      throw error;
    }
  }

  #values(entry: DirectoryEntry, value: Value): string[] {
    return valuesOf(entry, this.settings.attributes[value]);
  }

  #rowOf(entry: DirectoryEntry): Row {
    return {
      ...Object.fromEntries(USER_VALUES.map((value) => [value, this.#values(entry, value)[0] ?? ''])),
      dn: entry.dn,
    };
  }

  /** By name, since a directory gives its entries in no order. */
  #rowsOf(entries: readonly DirectoryEntry[]): Row[] {
    const { compare } = new Intl.Collator(this.call.locale);
    return entries
      .map((entry) => this.#rowOf(entry))
      .sort((a, b) => compare(a.displayName as string, b.displayName as string));
  }
}
