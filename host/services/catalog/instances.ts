// A bundle is written for one account. For each of its instances, the catalog gives its services other ids, and has
// them use that instance's transports and connections.
import type { IServiceDescription, IServiceMapping } from '../../../sdk/index.js';
import { memo } from '../../async/memo.js';
import { connectionMeant, PLAIN, type Instance, type Setup } from '../../framework/index.js';
import type { CatalogEntry } from './entry.js';
import { factsOf } from './provider-facts.js';

/** What a setup's descriptions can find in the catalog. */
export interface Surroundings {
  readonly transports: ReadonlyMap<string, Instance>;
  readonly credentialsProviders: ReadonlyMap<string, Instance>;
  /** The ids of the bundle's own services, as it has written them. */
  readonly ownIds: ReadonlySet<string>;
  /** All of the setup's components run. */
  readonly isWhole: boolean;
}

export const idIn = ({ name }: Pick<Setup, 'name'> = PLAIN, id: string): string =>
  name === undefined ? id : `${name}_${id}`;

/** An id as the bundle has written it, or nothing if it is none of this setup's. */
export const idAsWritten = ({ name }: Setup, id: string): string | undefined =>
  name === undefined ? id : id.startsWith(`${name}_`) ? id.slice(name.length + 1) : undefined;

/** The group that a coded catalog lists. */
export const groupOfCatalog = (catalog: Instance): string =>
  catalog.setup.name ?? factsOf(catalog, 'IServiceCatalog').id;

const known = new WeakMap<Setup, WeakMap<CatalogEntry, { key: string; entry: CatalogEntry }>>();

/** Another bundle's provider of that id must not stand in for one of its own that is not running. */
function providerId(
  all: ReadonlyMap<string, Instance>,
  id: string,
  { bundle }: CatalogEntry,
  setup: Setup,
  isWhole: boolean,
): string {
  if (all.get(idIn(setup, id))?.bundle === bundle) return idIn(setup, id);
  return isWhole || all.get(id)?.component.runnable.shipped ? id : idIn(setup, id);
}

function withConnections(mapping: IServiceMapping, setup: Setup): IServiceMapping {
  const name = /^\s*connection\s*:(.*)/i.exec(mapping.source ?? '')?.[1]?.trim();
  const source = name === undefined ? mapping.source : `connection:${connectionMeant(setup, name)}`;
  return { ...mapping, source, mappings: mapping.mappings.map((each) => withConnections(each, setup)) };
}

/** An entry as one setup of its bundle has it. The same inputs give the same object. */
export function inSetup(entry: CatalogEntry, setup: Setup, around: Surroundings): CatalogEntry {
  if (setup === PLAIN) return entry;
  const { description: written, unconnected, derive } = entry;
  const { transports, credentialsProviders, ownIds, isWhole } = around;
  const own = (id: string): string => (ownIds.has(id) ? idIn(setup, id) : id);
  const transportId = providerId(transports, written.transportId, entry, setup, isWhole);
  const provider =
    written.credentials && providerId(credentialsProviders, written.credentials.providerId, entry, setup, isWhole);
  const running = credentialsProviders.get(provider ?? '');
  // One of its own is given the names that it knows, and its store gives them their meaning.
  const named =
    running && running.bundle !== entry.bundle
      ? (factsOf(running, 'IServiceCredentialsProvider').storedSecretProperties ?? ['alias'])
      : [];
  const uses = entry.uses?.map(own);
  const key = JSON.stringify([transportId, provider, named, uses]);
  const byEntry = memo(known, setup, () => new WeakMap());
  const earlier = byEntry.get(entry);
  if (earlier?.key === key) return earlier.entry;

  const rewrite = (description: IServiceDescription): IServiceDescription => {
    const { id, credentials, inbound } = description;
    const properties = Object.entries(credentials?.properties ?? {}).map(([name, value]): [string, string] => [
      name,
      named.includes(name) ? connectionMeant(setup, value.trim()) : value,
    ]);
    return Object.freeze({
      ...description,
      id: idIn(setup, id),
      transportId,
      credentials:
        provider === undefined ? undefined : { providerId: provider, properties: Object.fromEntries(properties) },
      inbound: { ...inbound, mapping: inbound.mapping && withConnections(inbound.mapping, setup) },
    });
  };
  const ofInstance: Partial<CatalogEntry> | false = setup.name !== undefined && {
    description: rewrite(written),
    written,
    writtenGroupId: entry.groupId,
    groupId: setup.name,
    uses,
    derive: derive && ((_, sources) => derive(written.id, { ...sources, get: (id) => sources.get(own(id)) })),
  };
  const made: CatalogEntry = {
    ...entry,
    ...ofInstance,
    setup,
    unconnected: unconnected && {
      url: unconnected.url,
      connection: connectionMeant(setup, unconnected.connection),
      entry: inSetup(unconnected.entry, setup, around),
    },
  };
  byEntry.set(entry, { key, entry: made });
  return made;
}
