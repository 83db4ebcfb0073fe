import type { IServiceBinding, IServiceDescription, IServiceMapping } from 'plugbay/sdk';

/** How a description is wired to the transport: what the values of one call do not tell. */
export interface Wiring {
  /** The parameters that it can write, each with the `mediaType` of the input that goes there. */
  readonly written: ReadonlyMap<string, string | undefined>;
  /** The results that it reads. */
  readonly read: ReadonlySet<string>;
  /** The connection that gives its address or its login. */
  readonly connection?: string;
}

const known = new WeakMap<IServiceDescription, Wiring>();

const nameIn = (address = ''): string => address.slice(address.indexOf(':') + 1).trim();
const everyMapping = (mapping: IServiceMapping): IServiceMapping[] => [
  mapping,
  ...mapping.mappings.flatMap(everyMapping),
];

function writtenBy({ mapping, parameters }: IServiceBinding): Wiring['written'] {
  // A range such as `image/*`, or a list of types, does not say what one file is.
  const types = new Map(parameters.map(({ id, mediaType }) => [id, /[*,]/.test(mediaType ?? '') ? '' : mediaType]));
  if (!mapping) return types;
  return new Map(everyMapping(mapping).map(({ source, target }) => [nameIn(target), types.get(nameIn(source))]));
}

function readBy({ mapping, parameters }: IServiceBinding): Wiring['read'] {
  return new Set(mapping ? everyMapping(mapping).map(({ source }) => nameIn(source)) : parameters.map(({ id }) => id));
}

export function wiringOf(description: IServiceDescription): Wiring {
  let wiring = known.get(description);
  if (!wiring) {
    const { inbound, outbound, credentials } = description;
    const sources = (inbound.mapping ? everyMapping(inbound.mapping) : []).map(({ source = '' }) => source);
    const connection =
      nameIn(sources.find((source) => /^\s*connection\s*:/i.test(source))) || credentials?.properties.alias;
    known.set(description, (wiring = { written: writtenBy(inbound), read: readBy(outbound), connection }));
  }
  return wiring;
}
