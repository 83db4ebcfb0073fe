// Lists of permissions: what a manifest asks for, and how such a list is put into words.
import type { BundleManifest, Permissions } from '../../framework/index.js';

export type Kind = keyof Permissions;

export const NOUNS: Readonly<Record<Kind, string>> = {
  connections: 'connection',
  origins: 'origin',
  services: 'service',
  secrets: 'secret or value',
  interfaces: 'interface',
};
export const KINDS = Object.keys(NOUNS) as Kind[];

/** What a confined bundle may refer to without a grant. */
export const OPEN_INTERFACES = ['IServiceDescriptionBuilderFactory', 'IServiceDescriptionRegistry', 'IServiceManager'];
/** Whoever provides one of these sees the calls or the files of others. */
export const WATCHING_INTERFACES = [
  'IArtifactInstaller',
  'IArtifactReader',
  'IServiceCallInterceptor',
  'IServiceCallListener',
  'IServiceCredentialsProvider',
];
/** The other objects of the host. */
export const HOST_INTERFACES = ['ICredentialStore', 'IWorkerPool'];

/** All of several lists, each name once, and without the kinds that have none. */
export function merged(lists: readonly (Permissions | undefined)[]): Permissions {
  const namesOf = (kind: Kind): string[] => [...new Set(lists.flatMap((each) => each?.[kind] ?? []))];
  const named = KINDS.filter((kind) => lists.some((each) => each?.[kind]?.length));
  return Object.fromEntries(named.map((kind) => [kind, namesOf(kind)]));
}

/** What a manifest lists under `permissions`, and the interfaces that its components show it to need. */
export function askedBy({ permissions, components }: BundleManifest): Permissions {
  const provided = components.flatMap(({ provides }) => provides);
  const referred = components.flatMap(({ references }) => references.flatMap((each) => each.interface ?? []));
  const interfaces = [
    ...provided.filter((name) => WATCHING_INTERFACES.includes(name)),
    ...referred.filter((name) => HOST_INTERFACES.includes(name)),
  ];
  return merged([permissions, { interfaces }]);
}

/** Each permission as a kind and a name. */
export const eachOf = (permissions: Permissions): [Kind, string][] =>
  KINDS.flatMap((kind) => (permissions[kind] ?? []).map((name): [Kind, string] => [kind, name]));

export const describePermission = ([kind, name]: [Kind, string]): string =>
  `the ${NOUNS[kind]} ${JSON.stringify(name)}`;

export const describePermissions = (permissions: Permissions): string =>
  new Intl.ListFormat('en').format(eachOf(permissions).map(describePermission));

/** Names come from strangers and are pasted into the configuration, so they must stay plain text there. */
export function toYaml(value: string | readonly string[]): string {
  if (typeof value !== 'string') return `[${value.map(toYaml).join(', ')}]`;
  const isPlain = /^[a-z][\w.-]*$/i.test(value) && !/^(?:true|false|null)$/i.test(value);
  return isPlain ? value : JSON.stringify(value).replaceAll('${', () => '$${');
}
