import { ServiceError, type Row } from 'plugbay/sdk';
import { parseFilter } from '../filter.js';
import { parseLdapUrl } from '../query.js';
import { BY_GID, BY_SID, type PrimaryGroups } from './primary-groups.js';

/** The attributes that hold each value. Of several, the first that an entry has counts. */
const OPENLDAP = {
  id: ['uid'],
  email: ['mail'],
  displayName: ['displayName', 'cn'],
  firstName: ['givenName'],
  lastName: ['sn'],
  title: ['title'],
  phone: ['telephoneNumber'],
  manager: ['manager'],
  name: ['cn'],
  description: ['description'],
  members: ['member', 'uniqueMember'],
  memberIds: ['memberUid'],
};
const SCHEMAS = new Map([
  ['openldap', OPENLDAP],
  [
    'active-directory',
    {
      ...OPENLDAP,
      id: ['sAMAccountName'],
      email: ['mail', 'userPrincipalName'],
      name: ['cn', 'sAMAccountName'],
      members: ['member'],
      memberIds: [],
    },
  ],
]);
const GROUP_CLASSES = ['group', 'groupOfNames', 'groupOfUniqueNames', 'posixGroup'];

export type Value = keyof typeof OPENLDAP;

export interface DirectorySettings {
  /** The parameters of the LDAP transport that all its searches share. */
  readonly shared: Row;
  readonly baseDn: string;
  readonly ca?: string;
  readonly attributes: Readonly<Record<Value, readonly string[]>>;
  readonly primaryGroups: PrimaryGroups;
  readonly userFilter: string;
  readonly groupFilter: string;
  readonly maxResults: number;
}

export const isLdapUrl = (url = ''): boolean => /^\s*ldaps?:\/\//i.test(url);

export function misset(cause: string): never {
  throw new ServiceError('SERVICE_UNAVAILABLE', `The connection "directory" ${cause}`);
}

function filterOf(key: string, written: string): string {
  const filter = written.trim().startsWith('(') ? written.trim() : `(${written.trim()})`;
  try {
    parseFilter(filter, () => misset(`has a "${key}" with a placeholder. Write { as \\7b.`));
  } catch (error) {
    if ((error as ServiceError).code === 'SERVICE_UNAVAILABLE') throw error;
    misset(`has a bad "${key}": ${(error as Error).message}`);
  }
  return filter;
}

const schemaOf = (entry: Readonly<Record<string, string>>): string => entry.schema?.trim().toLowerCase() ?? 'openldap';

function attributesOf(entry: Readonly<Record<string, string>>): DirectorySettings['attributes'] {
  const schema = SCHEMAS.get(schemaOf(entry));
  const attributes = { ...(schema ?? misset(`has an unknown "schema". Use ${[...SCHEMAS.keys()].join(' or ')}.`)) };
  for (const [key, written] of Object.entries(entry)) {
    if (!key.startsWith('attribute.')) continue;
    const value = key.slice('attribute.'.length);
    if (!Object.hasOwn(attributes, value))
      misset(`has the unknown key "${key}". After "attribute." comes one of ${Object.keys(attributes).join(', ')}.`);
    const names = written.match(/[^\s,]+/g) ?? [];
    if (names.length === 0 || !names.every((name) => /^[a-z][\w-]*$/i.test(name)))
      misset(`has a "${key}" that is not the name of an attribute.`);
    attributes[value as Value] = names;
  }
  return attributes;
}

/** Reads the connection's entry, or throws `SERVICE_UNAVAILABLE` with what to change. */
export function readDirectory(entry: Readonly<Record<string, string>> = {}): DirectorySettings {
  const { url = '', username = '', password = '', startTls = '', ca, maxResults = '100' } = entry;
  const [first = ''] = url.trim().split(/\s+(?=ldaps?:)/i);
  const address =
    parseLdapUrl(first, 'never') ?? misset('has no LDAP address. Give it url: "ldaps://directory.example.com".');
  if (/\/\/[^/]*@/.test(url)) misset('has a login in its URL. Give it as "username" and "password".');
  const baseDn = entry.baseDn?.trim() || address.dn || misset('has no "baseDn". Give it baseDn: "dc=example,dc=com".');
  if (!username !== !password) misset('needs "username" and "password" together. Give both or neither.');
  if (!/^(true|false|)$/.test(startTls)) misset('has a "startTls" that is not true or false.');
  if (!/^[1-9]\d{0,8}$/.test(maxResults)) misset('has a "maxResults" that is not a whole number above 0.');
  if (ca !== undefined && !ca.includes('-----BEGIN CERTIFICATE-----')) {
    misset('has a "ca" that is not a PEM certificate. Give its text, as "${file:ca.pem}".');
  }
  return {
    shared: {
      url,
      'start-tls': startTls,
      'security-principal': username,
      'security-credentials': password,
    },
    baseDn,
    ca,
    attributes: attributesOf(entry),
    primaryGroups: schemaOf(entry) === 'active-directory' ? BY_SID : BY_GID,
    userFilter: filterOf('userFilter', entry.userFilter ?? '(objectClass=person)'),
    groupFilter: filterOf(
      'groupFilter',
      entry.groupFilter ?? `(|${GROUP_CLASSES.map((name) => `(objectClass=${name})`).join('')})`,
    ),
    maxResults: Number(maxResults),
  };
}
