import { startHost } from '../../support/host.js';
import { webServer } from '../../support/servers.js';

export const [text, integer, boolean] = ['string', 'integer', 'boolean'].map((type) => ({ type }));
export const object = (properties, more) => ({ type: 'object', properties, ...more });
export const array = (items) => ({ type: 'array', items });
export const ref = (name) => ({ $ref: `#/components/schemas/${name}` });
export const content = (schema, type = 'application/json', more = {}) => ({
  description: '',
  content: { [type]: { schema } },
  ...more,
});
export const json = (value, status = 200) => ({
  status,
  headers: { 'content-type': 'application/json' },
  body: JSON.stringify(value),
});

/** A path item with one operation, which answers with text unless `rest` says otherwise. */
export const operation = (method, operationId, rest = {}) => ({
  [method]: { operationId, responses: { 200: { description: '' } }, ...rest },
});

export const openApi = (paths, { schemas, ...rest } = {}) =>
  JSON.stringify(
    { openapi: '3.0.3', info: { title: 'The shop', version: '1' }, paths, components: { schemas }, ...rest },
    null,
    1,
  );

/** A host with `document` as `shop.json`, connected to a server that records what it is sent. */
export async function hostWith(document, { reply, login, files } = {}) {
  const far = await webServer(reply);
  const config = { connections: { shop: { url: `${far.url}/v2/`, ...login } } };
  const host = await startHost({ files: { 'shop.json': document, ...files }, config });
  return {
    host,
    far,
    /** The request that a successful call makes. */
    async sent(name, inputs) {
      await host.outputs(`shop_${name}`, inputs);
      return far.seen.at(-1);
    },
    describe: async (name) => (await host.get(`/api/services/shop_${name}`)).body,
  };
}

export const problemsOf = async (host) => (await host.problems()).map(({ message }) => message);

/** The parameters that are always there, in short: `id:TYPE`, with `!` if it is mandatory and its columns in brackets. */
export const outline = (parameters) =>
  parameters
    .filter(({ omitEmpty }) => !omitEmpty)
    .map(
      ({ id, type, mandatory, parameters: columns }) =>
        `${id}:${columns?.length ? `[${outline(columns)}]` : type}${mandatory ? '!' : ''}`,
    )
    .join(' ');
