import type { DirectoryEntry } from '../ldapjs-adapter.js';

/** A membership that no group lists: the user's entry holds the group's number instead. */
export interface PrimaryGroups {
  /** What to read of users and groups. */
  readonly attributes: readonly string[];
  /** Whether the group and its members may be in parts of the tree that different servers hold. */
  readonly spansServers: boolean;
  /** A filter for the user's primary group. */
  groupOf(user: DirectoryEntry): string | undefined;
  /** A filter for the users who may have the group as their primary one. */
  usersOf(group: DirectoryEntry): string | undefined;
  holds(group: DirectoryEntry, user: DirectoryEntry): boolean;
}

const bytesOf = ({ attributes }: DirectoryEntry, name: string): Buffer | undefined =>
  attributes.find(({ type }) => type.toLowerCase() === name.toLowerCase())?.buffers[0];

function numberOf(entry: DirectoryEntry, name: string): number | undefined {
  const text = String(bytesOf(entry, name));
  return /^\d{1,10}$/.test(text) && Number(text) < 2 ** 32 ? Number(text) : undefined;
}

/** A SID ends in four bytes that number the entry within its domain. The bytes before them name the domain. */
const [RID_BYTES, SHORTEST_SID] = [4, 12];

function sidOf(entry: DirectoryEntry): Buffer | undefined {
  const sid = bytesOf(entry, 'objectSid');
  return sid && sid.length >= SHORTEST_SID ? sid : undefined;
}

function primarySidOf(user: DirectoryEntry): Buffer | undefined {
  const [own, rid] = [sidOf(user), numberOf(user, 'primaryGroupID')];
  if (!own || rid === undefined) return undefined;
  const sid = Buffer.from(own);
  sid.writeUInt32LE(rid, sid.length - RID_BYTES);
  return sid;
}

export const BY_SID: PrimaryGroups = {
  attributes: ['objectSid', 'primaryGroupID'],
  spansServers: false,
  groupOf(user) {
    const sid = primarySidOf(user);
    return sid && `(objectSid=${sid.toString('hex').replace(/../g, '\\$&')})`;
  },
  usersOf(group) {
    const sid = sidOf(group);
    return sid && `(primaryGroupID=${sid.readUInt32LE(sid.length - RID_BYTES)})`;
  },
  holds(group, user) {
    const sid = sidOf(group);
    return sid !== undefined && primarySidOf(user)?.equals(sid) === true;
  },
};

function withSameGid(entry: DirectoryEntry): string | undefined {
  const gid = numberOf(entry, 'gidNumber');
  return gid === undefined ? undefined : `(gidNumber=${gid})`;
}

/** As on Unix (RFC 2307). */
export const BY_GID: PrimaryGroups = {
  attributes: ['gidNumber'],
  spansServers: true,
  groupOf: withSameGid,
  usersOf: withSameGid,
  holds: (group, user) => withSameGid(group) === withSameGid(user),
};
