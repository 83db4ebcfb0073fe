import { TimeSlice, type Artifact } from 'plugbay/sdk';
import { errorAt, omissionFor, type Api, type Omission, type Operation } from '../shared/importer.js';
import { Definitions } from './definitions.js';
import { SOAP, WSDL, XSD, type SoapVersion } from './namespaces.js';
import { OperationReader, type Endpoint } from './operation.js';
import { Shapes } from './shapes.js';
import { keyOf, readTree, type Tag } from './tree.js';

function checkRoot({ namespace, name, where }: Tag): void {
  if (namespace === WSDL && name === 'definitions') return;
  throw errorAt(
    where,
    name === 'description'
      ? `it is WSDL 2.0, which is not read. Ask the service for its WSDL 1.1.`
      : `it starts with <${name}>, and a WSDL starts with <definitions> in the namespace ${WSDL}. Save it again from its source.`,
  );
}

/** The SOAP bindings, best first: those that a port serves, and of those SOAP 1.1. Plain HTTP bindings are passed over. */
function endpointsOf({ bindings, services }: Definitions): Endpoint[] {
  const ports = services.flatMap((service) => service.all('port'));
  const endpoints = (Object.keys(SOAP) as SoapVersion[]).flatMap((version) =>
    bindings
      .filter(({ tag }) => tag.first('binding', SOAP[version].binding))
      .map((binding) => {
        const key = keyOf({ namespace: binding.schema.namespace, name: binding.tag.get('name') ?? '' });
        return { binding, version, port: ports.find((port) => keyOf(port.reference('binding') ?? port) === key) };
      }),
  );
  return endpoints.sort((a, b) => Number(!a.port) - Number(!b.port));
}

/** Reads a WSDL, with the files that it imports. */
export async function readWsdl(artifact: Artifact): Promise<Api> {
  const root = await readTree(artifact.bytes, artifact.location);
  // Tools save the schemas that a WSDL imports under the same extension. Such a file only holds parts.
  if (root.namespace === XSD) return { operations: [], omissions: [] };
  checkRoot(root);
  const definitions = await Definitions.read(artifact, root);
  const shapes = new Shapes(definitions);
  const slice = new TimeSlice();
  const operations = new Map<string, Operation>();
  const omissions = new Map<string, Omission>();
  /** The address that the document's connection stands for. */
  let mainAddress: string | undefined;
  for (const endpoint of endpointsOf(definitions)) {
    const reader = new OperationReader(endpoint, definitions, shapes);
    const { tag } = endpoint.binding;
    const all = tag.all('operation');
    const counts = new Map<string | undefined, number>();
    for (const each of all) counts.set(each.get('name'), (counts.get(each.get('name')) ?? 0) + 1);
    for (const bound of all) {
      if (slice.isOver) await slice.pause();
      const overload = counts.get(bound.get('name')) === 1 ? '' : ` (${bound.first('input')?.get('name')})`;
      const label = `${bound.get('name')}${overload} of ${tag.get('type')?.replace(/^.*:/, '')}`;
      if (operations.has(label)) continue;
      try {
        const { address, ...operation } = reader.read(bound, label);
        const isElsewhere = address !== undefined && address !== (mainAddress ??= address);
        const name = endpoint.port?.get('name') ?? '';
        operations.set(label, { ...operation, ...(isElsewhere ? { elsewhere: { name, address } } : { address }) });
        omissions.delete(label);
      } catch (error) {
        const omission = omissionFor(error, label, () => bound.where, [label]);
        if (!omissions.has(label)) omissions.set(label, omission);
      }
    }
  }
  const notes = [...omissions.values()];
  // A file with neither only holds parts for another WSDL.
  if (operations.size + notes.length === 0 && definitions.services.length + definitions.bindings.length > 0) {
    const none = errorAt(root.where, 'it has no SOAP binding with operations, so it makes no services.');
    notes.push({ error: definitions.firstMissing ?? none });
  }
  return {
    title: definitions.services[0]?.get('name') ?? root.get('name'),
    operations: [...operations.values()],
    omissions: notes,
  };
}
