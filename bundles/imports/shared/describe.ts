import {
  SourceError,
  TimeSlice,
  type Artifact,
  type DescriptionSet,
  type IServiceDescription,
  type ReadContext,
} from 'plugbay/sdk';
import type { Api, Operation } from './importer.js';
import { identify, nameOf, spell } from './names.js';

const MOST_PROBLEMS = 1000;

const connectionOf = (name: string, { elsewhere }: Operation): string =>
  elsewhere ? `${name}-${spell(elsewhere.name).replaceAll('_', '-')}` : name;

function describeOperation(id: string, name: string, { service, logins }: Operation): IServiceDescription {
  const { mapping } = service.inbound;
  const address = { source: `connection:${name}`, target: 'transport:request-url', mappings: [] };
  return {
    id,
    defaultLocale: 'en',
    credentials: { providerId: 'connection', properties: { alias: name, ...(logins !== undefined && { logins }) } },
    ...service,
    inbound: { ...service.inbound, mapping: { ...mapping, mappings: [address, ...(mapping?.mappings ?? [])] } },
  };
}

/** Makes a document's operations a group of services on one connection. Only its problems depend on the configuration. */
export async function describeApi(
  artifact: Artifact,
  { title, operations, omissions }: Api,
  getConnection: ReadContext['getConnection'],
): Promise<DescriptionSet> {
  const { location } = artifact;
  const name = nameOf(artifact, title);
  const problems = omissions.map(({ error }) => error);
  const note = (reason: string): void => void problems.push(new SourceError(location, undefined, reason));
  const byId = await identify(name, operations, ({ label, name: repeated }, id, holder) =>
    note(`${label} is the service "${id}", since ${holder.label} is named "${repeated}" too. Rename one.`),
  );
  const firstAt = new Map(
    operations.filter(({ elsewhere }) => elsewhere).map((each) => [connectionOf(name, each), each]),
  );
  for (const [connection, { label, elsewhere }] of firstAt) {
    if (await getConnection(connection)) continue;
    note(
      `${label} has an address of its own, ${elsewhere?.address}. ` +
        `Each operation there needs the connection "${connection}", with that url and its login.`,
    );
  }
  const more = problems.splice(MOST_PROBLEMS).length;
  if (more > 0) note(`it has ${more} more problems. Mend those above to see them.`);
  const descriptions: IServiceDescription[] = [];
  const defaultUrls: Record<string, string> = {};
  const slice = new TimeSlice();
  for (const [id, operation] of byId) {
    if (slice.isOver) await slice.pause();
    descriptions.push(Object.assign(describeOperation(id, connectionOf(name, operation), operation), { location }));
    if (operation.address !== undefined) defaultUrls[id] = operation.address;
  }
  return {
    group: { id: name, name: name === 'general' ? {} : title?.trim() || name },
    descriptions,
    defaultUrls,
    problems,
  };
}
