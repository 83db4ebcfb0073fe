// Three tools that give access to a whole catalog, however large.
import type { CallToolResult, Tool } from '@modelcontextprotocol/server';
import { InvalidInputError } from '../../../sdk/index.js';
import { searchByWords } from '../../services/catalog/word-search.js';
import { inputSchema, outputSchema } from '../schemas/parameter-schemas.js';
import { detailOf, summarize } from '../schemas/service-detail.js';
import { callService, serviceInScope, type McpExchange } from './mcp-calls.js';
import { callable, type McpCaller } from './mcp-scope.js';

type Arguments = Readonly<Record<string, unknown>>;

const MOST_FOUND = 20;
const LONGEST_SUMMARY = 300;
const READS = { readOnlyHint: true, idempotentHint: true, destructiveHint: false };
const ID = { type: 'string', description: "The service's id, as search_services gave it." };

export const searchTools = ({ readsOnly }: McpCaller): Tool[] => [
  {
    name: 'search_services',
    title: 'Search services',
    description: `Finds the services that have all the given words in their id, name, description or group. It gives the best ${MOST_FOUND}.`,
    annotations: READS,
    inputSchema: {
      type: 'object',
      properties: {
        text: { type: 'string', description: 'A few words, in any order. Fewer words find more.' },
        group: { type: 'string', description: 'Search only this group.' },
      },
      required: ['text'],
    },
  },
  {
    name: 'describe_service',
    title: 'Describe a service',
    description: "Gives a service's inputs and outputs as JSON Schema. Read them before you call it.",
    annotations: READS,
    inputSchema: { type: 'object', properties: { id: ID }, required: ['id'] },
  },
  {
    name: 'call_service',
    title: 'Call a service',
    description: 'Calls a service, and gives its outputs.',
    annotations: readsOnly ? READS : { readOnlyHint: false, idempotentHint: false, destructiveHint: true },
    inputSchema: {
      type: 'object',
      properties: {
        id: ID,
        inputs: { type: 'object', description: 'As describe_service says.', additionalProperties: true },
      },
      required: ['id'],
    },
  },
];

function textIn(given: Arguments, name: string): string {
  const value = given[name];
  if (typeof value === 'string') return value;
  throw new InvalidInputError(`The argument "${name}" is missing, or is not text. Give it as text.`);
}

const answerWith = (data: Record<string, unknown>): CallToolResult => {
  const text = JSON.stringify(data);
  return { structuredContent: JSON.parse(text) as typeof data, content: [{ type: 'text', text }] };
};

async function search(given: Arguments, { asker, layer }: McpExchange): Promise<CallToolResult> {
  const { locale } = asker.caller;
  const group = given.group == null ? '' : textIn(given, 'group');
  const all = (await callable(asker, layer)).filter((each) => group === '' || each.group === group);
  const found = searchByWords(all, textIn(given, 'text'), locale);
  const services = found.slice(0, MOST_FOUND).map((each) => {
    const summary = summarize(each, locale);
    return { ...summary, description: summary.description.slice(0, LONGEST_SUMMARY), status: undefined };
  });
  return answerWith({ services, total: found.length });
}

async function describe(given: Arguments, exchange: McpExchange): Promise<CallToolResult> {
  const { locale, typed = false } = exchange.asker.caller;
  const { inputs, outputs, ...summary } = detailOf(await serviceInScope(textIn(given, 'id'), exchange), locale);
  const style = { dialect: 'json-schema', typed } as const;
  return answerWith({ ...summary, inputs: inputSchema(inputs, style), outputs: outputSchema(outputs, style) });
}

export const SEARCH_TOOL_RUNNERS = new Map<
  string,
  (given: Arguments, exchange: McpExchange) => Promise<CallToolResult>
>([
  ['search_services', search],
  ['describe_service', describe],
  ['call_service', (given, exchange) => callService(textIn(given, 'id'), given.inputs ?? {}, exchange)],
]);
