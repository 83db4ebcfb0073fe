// Files that look meant for the host, but that no reader takes as they are.

interface Kind {
  readonly name: RegExp;
  /** What its start must hold, if the name does not tell. */
  readonly start?: RegExp;
  /** `stem` is the name up to its first dot. */
  readonly advice: (stem: string, name: string) => string;
}

const DATA = /\.(?:json|ya?ml)$/i;
const convert = (what: string) => (): string =>
  `it is ${what}, which is not read. Convert it to an OpenAPI document, and add that.`;
const needs = (bundle: string) => (): string => `it needs the bundle ${bundle}. Start that.`;
const listsServers = (stem: string): string =>
  `it lists MCP servers. To run them and make services of their tools, rename it to ${stem}.mcp.json.`;
const graphQlName = (stem: string): string => (/^schema$/i.test(stem) ? 'NAME' : stem);

/** The first that fits counts. */
const KINDS: readonly Kind[] = [
  {
    name: /\.(?:json|ya?ml|wsdl|xsd|xml|sql|graphql|gql|table\.csv|service\.[tj]s)\.txt$/i,
    advice: (_, name) => `its name ends in .txt. Rename it to ${name.slice(0, -4)}.`,
  },
  { name: DATA, start: /"_postman_id"|schema\.getpostman\.com/, advice: convert('a Postman collection') },
  { name: DATA, start: /"__export_format"|collection\.insomnia\.rest/, advice: convert('an Insomnia collection') },
  { name: DATA, start: /"swaggerVersion"\s*:/, advice: convert('a Swagger 1 document') },
  { name: /\.(?:har|raml|apib|wadl|bru)$/i, advice: convert('a description of requests in another format') },
  {
    name: DATA,
    start: /(?:^|")asyncapi"?\s*:/m,
    advice: () => 'it is an AsyncAPI document, and events make no services. Add an OpenAPI document, if there is one.',
  },
  { name: /\.proto$/i, advice: () => 'gRPC is not spoken. Add the OpenAPI document of a gateway in front of it.' },
  { name: /^[^.].*\.mcp\.json$/i, advice: needs('plugbay-mcp') },
  { name: /^\.?mcp\.jsonc?$/i, advice: () => listsServers('tools') },
  { name: /\.jsonc?$/i, start: /"mcpServers"\s*:/, advice: (stem) => listsServers(stem) },
  {
    name: /\.json$/i,
    start: /^\W*(?:data\W+)?__schema"/,
    advice: (stem) =>
      `it is a GraphQL schema as JSON, which is not read. Put named operations in ${graphQlName(stem)}.graphql, and the host asks the server for the schema.`,
  },
  {
    name: /\.schema\.graphql$/i,
    advice: (stem) => `it is a GraphQL schema alone. Put named operations in ${stem}.graphql beside it.`,
  },
  {
    name: /\.(?:graphqls?|gql)$/i,
    start: /^(?:extend +)?(?:schema\s*[{@]|(?:type|input|interface|union|enum|scalar) +\w|directive +@)/m,
    advice: (stem) =>
      `it is a GraphQL schema. Call it ${graphQlName(stem)}.schema.graphql, and put named operations in ${graphQlName(stem)}.graphql beside it.`,
  },
  { name: /\.(?:graphql|gql)$/i, advice: needs('plugbay-graphql') },
  { name: /\.table\.(?:csv|xlsx)$/i, advice: needs('plugbay-tables') },
  {
    name: /\.(?:csv|tsv|xlsx)$/i,
    advice: (stem, name) =>
      `only a table that is named as one is published. To let callers look up its rows, rename it to ${stem}.table.${/x$/i.test(name) ? 'xlsx' : 'csv'}.`,
  },
  {
    name: /\.(?:xls[mb]?|ods|numbers)$/i,
    advice: (stem) =>
      `this kind of workbook is not read. To let callers look up its rows, save it as ${stem}.table.xlsx.`,
  },
  { name: /\.sql$/i, start: /--\s*name\s*:/i, advice: needs('plugbay-sql') },
  {
    name: /\.sql$/i,
    advice: () => 'it has no named queries. To make a service of one, put a line such as "-- name: find" above it.',
  },
  { name: /\.xsd$/i, advice: () => 'it is an XML schema, and no WSDL refers to it. Add the WSDL that does.' },
  {
    name: /\.[cm]?[tj]s$/i,
    start: /\bdefineService\b/,
    advice: (stem, name) =>
      `it defines a service, but is in no bundle. Rename it to ${stem}.service.${/ts$/i.test(name) ? 'ts' : 'js'}.`,
  },
  { name: /\.(?:rar|7z|tar)$/i, advice: () => 'this kind of archive is not read. Pack a bundle as a .zip or a .tgz.' },
  {
    name: /^[^.]+$|\.txt$/i,
    start: /(?:^|")(?:openapi|swagger)"?\s*:\s*["']?\d/m,
    advice: (stem) => `it is an OpenAPI document with another ending. Rename it to ${stem}.yaml.`,
  },
];

/** Why a file makes no services, and what to do, if it looks meant for the host. `peek` gives its first bytes. */
export async function adviceOnUnused(name: string, peek: () => Promise<Uint8Array>): Promise<string | undefined> {
  let text: string | undefined;
  for (const { start, advice } of KINDS.filter((kind) => kind.name.test(name))) {
    if (!start || start.test((text ??= new TextDecoder().decode(await peek()))))
      return advice(name.split('.', 1)[0] ?? name, name);
  }
  return undefined;
}
