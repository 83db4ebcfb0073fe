// The way back, from a saved description to a sketch that generates it. Samples are not kept in the file, since they
// hold real data, so they are made anew from the parameters.
import path from 'node:path';
import {
  decodeText,
  ServiceError,
  type IServiceDescription,
  type IServiceMapping,
  type IServiceParameter,
} from '../../../sdk/index.js';
import { locationOf } from '../../framework/index.js';
import type { CatalogEntry } from '../../services/catalog/entry.js';
import { maskerFor, storedSecrets } from '../../services/invocation/masking.js';
import { JsonLiteral, writeJson, type Json } from '../../services/mapping/values/json.js';
import type { ServiceLayer } from '../../services/service-layer.js';
import { openConnection, type OpenConnection } from '../saving/connections.js';
import { secretsWrittenIn } from '../saving/replacing.js';
import { generateDescription, inputTypesOf, type ServiceSketch } from './generate.js';

/** A saved service as the form of "New service" takes it. */
export interface Reopened {
  readonly sketch: Omit<ServiceSketch, 'connection'> & { readonly connection?: string };
  readonly notes: readonly string[];
}

const EXAMPLES = new Map([
  ['BOOLEAN', 'true'],
  ['INTEGER', '0'],
  ['DECIMAL', '0.5'],
  ['DOUBLE', '1e0'],
]);

const nameIn = (reference = ''): string => reference.slice(reference.indexOf(':') + 1).trim();
const keysOf = (ref: string): string[] =>
  [...ref.matchAll(/\*\[@key=(?:'([^']*)'|"([^"]*)")\]|[^/]+/g)].map(([step, one, other]) => one ?? other ?? step);

function put(within: Json | undefined, [key, ...rest]: string[], value: Json): Json {
  if (key === undefined) return value;
  const object = within instanceof Map ? within : new Map<string, Json>();
  return object.set(key, put(object.get(key), rest, value));
}

/** A sample of one row. The second row of a list has null wherever that may be sent. */
function sampleOf(
  mappings: readonly IServiceMapping[],
  parameters: readonly IServiceParameter[],
  side: 'request' | 'answer',
  isSecond?: boolean,
): Json {
  let row: Json | undefined;
  for (const mapping of mappings) {
    const [named, ref = '.'] =
      side === 'request' ? [mapping.source, mapping.targetRef] : [mapping.target, mapping.sourceRef];
    const parameter = parameters.find(({ id }) => id === nameIn(named));
    if (!parameter) continue;
    const { id, type, nullable, plainStrings, parameters: columns } = parameter;
    const isKeyless = ref === '.' || (ref === 'item' && id === 'items' && type === 'LIST' && mappings.length === 1);
    const literal = EXAMPLES.get(type);
    let value: Json = literal === undefined ? '' : new JsonLiteral(literal);
    if (type === 'JSON')
      value = isKeyless && id === 'items' ? [] : nullable && isSecond === undefined ? null : new Map();
    // A sample has only null here, or in a list both a string and something else.
    if (plainStrings) value = nullable || side === 'answer' ? null : isSecond ? new Map() : '';
    if (type === 'LIST') {
      const rows = [false, true].map((second) => sampleOf(mapping.mappings, columns, side, second));
      value = columns.some((column) => column.nullable ?? (column.plainStrings && side === 'request'))
        ? rows
        : rows.slice(0, 1);
    }
    row = put(row, isKeyless ? [] : keysOf(ref), isSecond && nullable ? null : value);
  }
  return row === undefined ? new Map() : row;
}

function sketchOf(description: IServiceDescription, connection: OpenConnection | undefined): ServiceSketch {
  const { id, name, defaultLocale, inbound, outbound } = description;
  const mappings = inbound.mapping?.mappings ?? [];
  const settings = new Map<string, { text: string; isInput: boolean }>();
  for (const { source = '', target } of mappings) {
    const isInput = source.startsWith('parameter:');
    const text = isInput ? `{${nameIn(source)}}` : inbound.constants?.[nameIn(source)];
    if (text !== undefined && (isInput || source.startsWith('constant:')))
      settings.set(nameIn(target), { text, isInput });
  }
  const textOf = (target: string): string => settings.get(target)?.text ?? '';
  const under = (prefix: string): [string, { text: string; isInput: boolean }][] =>
    [...settings].flatMap(([target, value]) =>
      target.startsWith(prefix) ? [[target.slice(prefix.length), value]] : [],
    );
  const postfix = under('request-url-postfix-').flatMap(([index, { text }]) => (/^\d+$/.test(index) ? text : []));
  const query = under('request-query-').map(
    ([key, { text, isInput }]) => `${encodeURIComponent(key)}=${isInput ? text : encodeURIComponent(text)}`,
  );
  const start = connection ? connection.url + textOf('request-path') : textOf('request-url') + postfix.join('');
  const headers = under('request-header-').filter(([key, { text }]) => key !== 'Accept' || text !== 'application/json');
  const body = mappings.find(({ target, targetType }) => target === 'transport:request-entity' && targetType);
  const reading = outbound.mapping?.mappings.find(({ expect }) => expect) ?? outbound.mapping;
  const sketch = {
    id,
    name: name[defaultLocale] ?? id,
    method: textOf('request-method').toUpperCase() || 'GET',
    endpoint: start + (query.length > 0 ? `?${query.join('&')}` : ''),
    connection,
    headers: Object.fromEntries(headers.map(([key, { text }]) => [key, text])),
    requestSample: body ? writeJson(sampleOf(body.mappings, inbound.parameters, 'request')) : undefined,
    sample: writeJson(sampleOf(reading?.mappings ?? [], outbound.parameters, 'answer')),
  };
  return { ...sketch, types: Object.fromEntries(inputTypesOf(inbound.parameters)) };
}

/** The services that look as if "New service" had saved them. */
export function reopenable({ catalog, folders: [folder = ''] }: ServiceLayer): CatalogEntry[] {
  return [...catalog.view.entries()].filter(
    ({ file, description }) =>
      file === locationOf(path.join(folder, `${description.id}.xml`)) &&
      description.transportId === 'HTTPServiceTransport' &&
      description.inbound.constants?.['request-header-Accept'] !== undefined,
  );
}

/** The sketch of a description, and whether it generates that very text. */
export function sketchFor(
  description: IServiceDescription,
  xml: string,
  connection?: OpenConnection,
): { sketch: ServiceSketch; isWhole: boolean } {
  const sketch = sketchOf(description, connection);
  try {
    return { sketch, isWhole: generateDescription(sketch).xml === xml.replaceAll('\r\n', '\n') };
  } catch (error) {
    if (error instanceof ServiceError) return { sketch, isWhole: false };
    throw error;
  }
}

export function reopen(id: string, layer: ServiceLayer): Reopened {
  const entry = reopenable(layer).find(({ description }) => description.id === id);
  const bytes = entry && layer.framework.files.live(entry.origin)?.content?.bytes;
  if (!entry || !bytes) {
    const remedy = 'Only those can be opened again; edit the file of any other.';
    throw new ServiceError('NOT_FOUND', `"${id.slice(0, 128)}" is no service that "New service" has saved. ${remedy}`);
  }
  const { description, origin } = entry;
  const config = layer.config();
  const alias = description.credentials?.providerId === 'connection' && description.credentials.properties.alias;
  const connection = alias ? openConnection(alias, config) : undefined;
  const { sketch, isWhole } = sketchFor(description, decodeText(bytes), connection);

  const mask = maskerFor([...storedSecrets(config), ...secretsWrittenIn(bytes)]);
  const endpoint = mask(sketch.endpoint);
  const headers = Object.entries(sketch.headers ?? {});
  const harmless = headers.filter(([, value]) => mask(value) === value);
  const notes = [
    !isWhole && `${origin} has been edited by hand, or saved by an earlier release. Saving shows what would change.`,
    (endpoint !== sketch.endpoint || harmless.length < headers.length) &&
      'A key that is written in the file is left out. Put it in a connection, and pick that as the login.',
  ];
  return {
    sketch: {
      ...sketch,
      endpoint: endpoint === sketch.endpoint ? endpoint : endpoint.replaceAll('****', ''),
      headers: Object.fromEntries(harmless),
      connection: connection?.name,
    },
    notes: notes.filter((note) => note !== false),
  };
}
