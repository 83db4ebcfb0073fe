// A shop on graphql-yoga, with the shapes that real schemas have.
import http from 'node:http';
import { createGraphQLError, createSchema, createYoga } from 'graphql-yoga';
import { listen } from '../../support/servers.js';

export const SCHEMA = `
scalar BigInt
scalar Decimal
scalar DateTime
scalar JSON
scalar Colour
enum Status { OPEN PAID }
interface Node { id: ID! }
type Order implements Node { id: ID! total: Decimal serial: BigInt placed: DateTime status: Status note: String
  lines: [Line!]! tags: [String] customer: Customer }
type Line { sku: String! count: Int! }
type Customer implements Node { id: ID! name: String orders(first: Int): OrderConnection! }
type OrderConnection { edges: [OrderEdge] pageInfo: PageInfo! }
type OrderEdge { cursor: String! node: Order }
type PageInfo { hasNextPage: Boolean! endCursor: String }
union Found = Order | Customer
input Filter { status: Status = OPEN and: [Filter!] not: Filter }
input Address { city: String zip: String }
input LineInput { sku: String! count: Int = 1 }
input OrderInput { note: String total: Decimal serial: BigInt at: DateTime lines: [LineInput!] address: Address }
type Query {
  orders(customer: ID!, first: Int): [Order!]!
  customer(id: ID!): Customer
  search(text: String!): [Found!]!
  node(id: ID!): Node
  grid: [[Int]]
  extra: JSON
  broken: String
  echo(filter: Filter, ids: [ID!], notes: [String], grid: [[Int!]], extra: JSON, colour: Colour, ratio: Float,
    serial: BigInt, settings: JSON = { a: 1 }, old: Int @deprecated): String
}
type Mutation { place(order: OrderInput!): String  hang: Boolean  fail: Boolean }
type Subscription { placed: Order }`;

const KIM = { __typename: 'Customer', id: 'kim', name: 'Kim' };
const ORDER = {
  __typename: 'Order',
  id: '007',
  total: '41.10',
  serial: '9007199254740993',
  placed: '2024-01-31T13:45:00Z',
  status: 'PAID',
  note: null,
  lines: [{ sku: 'a', count: 2 }],
  tags: ['new', null],
  customer: KIM,
};

function refuse(message) {
  throw createGraphQLError(message, { extensions: { code: 'REFUSED' } });
}

const resolvers = {
  Query: {
    orders: (_, { customer }) => (customer === 'kim' ? [ORDER] : refuse('No such customer')),
    customer: (_, { id }) => (id === 'kim' ? KIM : null),
    search: () => [ORDER, KIM],
    node: () => ORDER,
    grid: () => [[1, 2], [], null],
    extra: () => ({ a: [1] }),
    broken: () => refuse('Out of order'),
    echo: () => 'done',
  },
  Customer: {
    orders: () => ({ edges: [{ cursor: 'c1', node: ORDER }], pageInfo: { hasNextPage: false, endCursor: 'c1' } }),
  },
  Mutation: { place: () => 'done', hang: () => new Promise(() => {}), fail: () => refuse('No stock') },
};

/** `seen` has the requests but for introspections. Set `instead` to answer by hand, and `schema` to change that. */
export async function startShop() {
  const shop = { seen: [], schema: SCHEMA, instead: undefined, hidesSchema: false };
  const servers = new Map();
  const hiding = {
    onParams({ params, setResult }) {
      if (shop.hidesSchema && params.query.includes('__schema'))
        setResult({ errors: [{ message: 'Introspection is switched off' }] });
    },
  };
  const server = http.createServer(async (request, response) => {
    const { headers, method } = request;
    const body = Buffer.concat(await request.toArray()).toString();
    if (!body.includes('__schema')) shop.seen.push({ headers, body });
    if (shop.instead) return shop.instead(response);
    if (!servers.has(shop.schema)) {
      const schema = createSchema({ typeDefs: shop.schema, resolvers });
      servers.set(shop.schema, createYoga({ schema, logging: false, plugins: [hiding] }));
    }
    const answer = await servers.get(shop.schema).fetch('http://127.0.0.1/graphql', { method, headers, body });
    response.writeHead(answer.status, Object.fromEntries(answer.headers)).end(await answer.text());
  });
  const { url } = await listen(server);
  /** The variables of the last call, as they were written. */
  const sent = () => /"variables":(.*)\}$/.exec(shop.seen.at(-1).body)[1];
  return Object.assign(shop, { url: `${url}/graphql`, sent });
}
