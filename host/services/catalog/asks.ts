// What a description needs granted, so that a confined one cannot have a transport do what its bundle may not.
import type { IServiceDescription } from '../../../sdk/index.js';
import { memo } from '../../async/memo.js';
import type { Config } from '../../config/config.js';
import { originOf } from '../../config/origins.js';
import { connectionMeant, type Instance, type Permissions } from '../../framework/index.js';
import { compileSide } from '../mapping/compile.js';
import type { Rule } from '../mapping/rules.js';
import type { Confinement } from '../permissions/confinement.js';
import { merged } from '../permissions/permissions.js';
import { usesOf, type CatalogEntry } from './entry.js';
import { idAsWritten, idIn } from './instances.js';
import { factsOf } from './provider-facts.js';
import type { CatalogView } from './view.js';

/** What a description's mappings read of the configuration, and what they are sure to send. */
interface Reads {
  readonly secrets: string[];
  readonly connections: string[];
  /** By transport parameter: its constant, or nothing if it is made in another way. */
  readonly targets: ReadonlyMap<string, string | undefined>;
  /** The parameters that get a connection's url as it is. It is absent if a url is used in any other way too. */
  readonly urlTargets?: readonly string[];
}

const known = new WeakMap<IServiceDescription, Reads>();
const PROVIDERS = 'IServiceCredentialsProvider';

export function readsOf(description: IServiceDescription): Reads {
  return memo(known, description, () => {
    const [inbound, outbound] = [compileSide(description, 'inbound'), compileSide(description, 'outbound')];
    const sources = [...inbound.sources, ...outbound.sources];
    const namesOf = (...kinds: string[]): string[] =>
      sources.flatMap(({ kind, name }) => (kinds.includes(kind) ? name : []));
    const targets = new Map<string, string | undefined>([...inbound.reachedBy.keys()].map((name) => [name, undefined]));
    const urlTargets: string[] = [];
    const visit = ({ source, target, ref, targetPath, children }: Rule): void => {
      if (!source && !target) children.forEach(visit);
      if (!source || !target || ref || targetPath || children.length > 0) return;
      if (source.kind === 'constant') targets.set(target.name, source.value);
      if (source.kind === 'connection') urlTargets.push(target.name);
    };
    if (inbound.root) visit(inbound.root);
    else for (const [name, value] of Object.entries(description.inbound.constants ?? {})) targets.set(name, value);
    const connections = namesOf('connection');
    const isPlain = urlTargets.length === connections.length;
    return { secrets: namesOf('config', 'secret'), connections, targets, urlTargets: isPlain ? urlTargets : undefined };
  });
}

/** A mapping that does not compile makes its service unavailable, with that reason. */
function compiles(description: IServiceDescription): boolean {
  try {
    readsOf(description);
    return true;
  } catch {
    return false;
  }
}

/** The connections and aliases whose login a description's credentials name. */
export function loginsNamedBy({ credentials }: IServiceDescription, provider: Instance | undefined): string[] {
  const named = provider ? factsOf(provider, PROVIDERS).storedSecretProperties : undefined;
  return (named ?? []).flatMap((property) => credentials?.properties[property]?.trim() ?? []);
}

/** What the description's owner, or its reader, needs. What only a call can tell is checked then. */
export function askedOf(
  own: Confinement,
  entry: Pick<CatalogEntry, 'description' | 'uses' | 'setup'>,
  view: CatalogView,
  config: Config,
): Permissions {
  const { description } = entry;
  if (!compiles(description)) return {};
  const { transportId, credentials } = description;
  const { targets, secrets, connections: addressed } = readsOf(description);
  const isForeign = (instance: Instance): boolean => view.confinementOf(instance, config)?.party !== own.party;
  const isShipped = ({ component }: Instance): boolean => component.runnable.shipped;

  const transport = view.transports.get(transportId);
  const { connectionParameters, addressParameters = [] } = transport ? factsOf(transport, 'IServiceTransport') : {};
  const isClosed = transport && isForeign(transport) && !(isShipped(transport) && connectionParameters);
  const connections = Object.entries(connectionParameters ?? {}).flatMap(
    ([name, usual]) => (targets.has(name) ? targets.get(name)?.trim() : usual) || [],
  );
  const origins = addressParameters.flatMap((name) => {
    const url = URL.parse(targets.get(name) ?? '');
    return url?.host && !/[{}]/.test(url.host) && own.connectionsAt(url).length === 0 ? originOf(url) : [];
  });

  // A provider that names no stored secret, such as `cookie`, hands on what the caller has brought.
  const provider = credentials && view.credentialsProviders.get(credentials.providerId);
  const isOpen = (each: Instance): boolean =>
    isShipped(each) && !!factsOf(each, PROVIDERS).storedSecretProperties?.length;
  // One that an instance lacks leaves only its users unavailable. To ask for it would hold back every instance.
  const isLacking = (id: string): boolean =>
    entry.setup?.name !== undefined && idAsWritten(entry.setup, id) !== undefined && !view.source(id);
  const isOwnService = (id: string): boolean =>
    isLacking(id) || [id, idIn(entry.setup, id)].some((each) => view.isOwn(view.source(each), own, config));
  return {
    connections: [
      ...addressed,
      ...connections.map((name) => connectionMeant(entry.setup, name)),
      ...loginsNamedBy(description, provider),
    ],
    secrets,
    origins,
    services: [...usesOf(entry).filter((id) => !isOwnService(id)), ...(isClosed ? [transportId] : [])],
    interfaces: provider && isForeign(provider) && !isOpen(provider) ? [PROVIDERS] : [],
  };
}

/** What each of those that bound a service needs for it. It is empty for a service in which nothing is confined. */
export function asksOf(entry: CatalogEntry, view: CatalogView, config: Config): Map<Confinement, Permissions> {
  const { description } = entry;
  const owners = view.confinementsOf(entry, config);
  const transport = view.transports.get(description.transportId);
  const runner = transport && view.confinementOf(transport, config);
  const asks = new Map<Confinement, Permissions>();
  if (owners.length === 0 && !runner) return asks;
  if (!compiles(description)) return asks;
  const { secrets, connections } = readsOf(description);
  for (const own of owners) asks.set(own, askedOf(own, entry, view, config));
  if (!runner) return asks;
  const interfaces = description.credentials ? [PROVIDERS] : [];
  return asks.set(runner, merged([asks.get(runner), { secrets, connections, interfaces }]));
}
