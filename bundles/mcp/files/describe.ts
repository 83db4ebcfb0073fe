// A server's tools as descriptions.
import type { Tool } from '@modelcontextprotocol/client';
import { loadJsonBindings, type Binding } from 'plugbay-json-bindings';
import { nextTurn, type DescriptionSet, type IServiceDescription, type IServiceMapping } from 'plugbay/sdk';
import type { Place } from '../client/server.js';

type Bindings = Awaited<ReturnType<typeof loadJsonBindings>>;
type Service = Omit<IServiceDescription, 'id'>;

const FILE_COLUMNS = { content: 'BINARY', mediaType: 'STRING', name: 'STRING', uri: 'STRING' } as const;
const NEEDS_TASKS = 'Its server runs it only as an MCP task, which Plugbay does not start. Use another tool.';

/** Where each user signs in, the server may name its tools only to one of them. This service asks as its caller. */
const LIST_TOOLS: Tool = {
  name: 'listTools',
  description: 'Asks the server for its tools with your own account, and makes services of them.',
  inputSchema: { type: 'object' },
};

function declareContent(outputs: Binding): void {
  const value = (type: 'BINARY' | 'STRING') => ({ kind: 'value', facts: { type } }) as const;
  const pass = (id: string): IServiceMapping => ({
    source: `transport:${id}`,
    target: `parameter:${id}`,
    mappings: [],
  });
  const columns = Object.entries(FILE_COLUMNS).map(([id, type]) => ({
    id,
    path: [],
    mandatory: false,
    shape: value(type),
  }));
  outputs.declareValue('text', {});
  outputs.declare({ id: 'files', path: [], mandatory: false, shape: { kind: 'whole', facts: {} }, columns });
  outputs.map(pass('text'));
  outputs.map({ ...pass('files'), sourceType: 'list', targetType: 'list' }, Object.keys(FILE_COLUMNS).map(pass));
}

async function describeTool(
  tool: Tool,
  { name, location, web }: Place,
  server: string,
  bindings: Bindings,
): Promise<Service> {
  const { Binding, bindInputs, bindOutputs, english, withRareInputsFolded } = bindings;
  const [inputs, outputs] = [new Binding('input'), new Binding('output')];
  if (web) inputs.map({ source: `connection:${name}`, target: 'transport:request-url' });
  inputs.fix('server', server);
  if (tool !== LIST_TOOLS) inputs.fix('tool', tool.name);
  // The client repeats such inputs as headers, and needs the schema for that.
  const schema = JSON.stringify(tool.inputSchema);
  if (schema.includes('"x-mcp-header"')) inputs.fix('input-schema', schema);
  await bindInputs(inputs, tool.inputSchema);
  outputs.map({ source: 'transport:fault', target: 'error:message' });
  if (tool.outputSchema) {
    inputs.fix('structured', 'true');
    await bindOutputs(outputs, tool.outputSchema, 'transport:structured-content');
  } else declareContent(outputs);
  return {
    transportId: 'MCPServiceTransport',
    defaultLocale: 'en',
    location,
    name: english(tool.title ?? tool.annotations?.title ?? tool.name),
    description: english(tool.description),
    effect: tool.annotations?.readOnlyHint === true ? 'read' : 'write',
    ...(web && { credentials: { providerId: 'connection', properties: { alias: name } } }),
    ...(tool === LIST_TOOLS && { adminOnly: true }),
    inbound: withRareInputsFolded(inputs.finish()),
    outbound: outputs.finish(),
  };
}

/** `leftOut` says which tools have no service, and why. */
export async function describeTools(
  tools: readonly Tool[],
  place: Place,
  server: string,
): Promise<DescriptionSet & { leftOut: string[] }> {
  const bindings = await loadJsonBindings();
  const leftOut: string[] = [];
  const operations = [];
  for (const tool of [...tools, ...(place.web?.isPerUser ? [LIST_TOOLS] : [])]) {
    await nextTurn();
    try {
      const service = await describeTool(tool, place, server, bindings);
      operations.push({ name: tool.name, label: tool === LIST_TOOLS ? `${tool.name} of Plugbay` : tool.name, service });
    } catch (error) {
      leftOut.push(`the tool "${tool.name}" of "${place.name}" is left out: ${(error as Error).message}`);
    }
  }
  const byId = [...(await bindings.identify(place.name, operations, () => {}))];
  const needsTasks = new Set(
    tools.flatMap(({ name, execution }) => (execution?.taskSupport === 'required' ? name : [])),
  );
  const { url } = place.web ?? {};
  return {
    descriptions: byId.map(([id, { service }]) => ({ ...(service as Service), id })),
    unavailable: Object.fromEntries(
      byId.flatMap(([id, { label }]) => (needsTasks.has(label) ? [[id, NEEDS_TASKS]] : [])),
    ),
    defaultUrls: Object.fromEntries(url === undefined ? [] : byId.map(([id]) => [id, url])),
    leftOut,
  };
}
