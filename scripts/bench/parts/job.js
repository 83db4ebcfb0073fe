// The job that every contender does: POST JSON in, GET a 2 KB answer, map two values and six rows of four, JSON out.
import { once } from 'node:events';
import net from 'node:net';

export const TYPES = ['xml', 'json'];
export const COLUMNS = ['id', 'name', 'city', 'price'];
export const INPUTS = { inputs: { query: 'north & south' } };

const rows = Array.from({ length: 6 }, (_, index) => ({
  id: `00${index}`,
  name: `Shop ${index}`,
  city: 'Tromsø',
  price: `${index}.50`,
}));
export const OUTPUTS = { outputs: { status: 'OK', total: '6', rows } };

const padded = rows.map((row) => ({ ...row, note: 'Text that nothing maps. '.repeat(10) }));
const elements = (row) =>
  Object.entries(row)
    .map(([name, value]) => `<${name}>${value}</${name}>`)
    .join('');
const BODIES = {
  xml: `<answer><status>OK</status><total>6</total>${padded.map((row) => `<row>${elements(row)}</row>`).join('')}</answer>`,
  json: JSON.stringify({ answer: { status: 'OK', total: '6', row: padded } }),
};

/** The far side, as cheap as can be, since it shares the machine. It answers 400 unless the query arrived. */
export async function startUpstream() {
  const reply = (status, type, body) =>
    Buffer.from(
      `HTTP/1.1 ${status}\r\ncontent-type: application/${type}; charset=utf-8\r\ncontent-length: ${Buffer.byteLength(body)}\r\n\r\n${body}`,
    );
  const answers = Object.fromEntries(TYPES.map((type) => [type, reply('200 OK', type, BODIES[type])]));
  const sockets = new Set();
  const server = net.createServer((socket) => {
    let pending = '';
    sockets.add(socket.on('error', () => {}).on('close', () => sockets.delete(socket)));
    socket.setEncoding('latin1').on('data', (text) => {
      const requests = (pending + text).split('\r\n\r\n');
      pending = requests.pop();
      for (const request of requests) {
        const type = /^GET \/(xml|json)\?q=north(?:\+|%20)%26(?:\+|%20)south /.exec(request)?.[1];
        socket.write(answers[type] ?? reply('400 Bad Request', 'json', '{}'));
        if (/\r\nconnection: close/i.test(request)) socket.end();
      }
    });
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  return {
    url: `http://127.0.0.1:${server.address().port}`,
    close() {
      server.close();
      for (const socket of sockets) socket.destroy();
    },
  };
}

/** The job as a service description. */
export function description({ id, name = id, type, upstream }) {
  const parameter = (key, inner = '') =>
    `<parameter><id>${key}</id>${inner && `<parameters>${inner}</parameters>`}</parameter>`;
  const take = (ref, key, inner = '') =>
    `<mapping source="transport:response-entity" sourceType="${type}" sourceRef="${ref}" target="parameter:${key}">${inner}</mapping>`;
  const columns = COLUMNS.map((column) => `<mapping sourceRef="${column}" target="parameter:${column}"/>`).join('');
  return `<serviceDescription><id>${id}</id><transportId>HTTPServiceTransport</transportId><name>${name}</name>
<description>Finds the shops of ${name}</description>
<inbound><parameters>${parameter('query')}</parameters><serviceMapping>
<constants><constant><id>url</id><value>${upstream}/${type}</value></constant></constants>
<mapping><mapping source="constant:url" target="transport:request-url"/><mapping source="parameter:query" target="transport:request-query-q"/></mapping>
</serviceMapping></inbound>
<outbound><parameters>${parameter('status')}${parameter('total')}${parameter('rows', COLUMNS.map((column) => parameter(column)).join(''))}</parameters>
<serviceMapping><mapping>${take('answer/status', 'status')}${take('answer/total', 'total')}${take('answer/row', 'rows', columns)}</mapping></serviceMapping>
</outbound></serviceDescription>`;
}

/** A bundle of one component, whose service `name` does nothing but answer with `word`. */
export function oneComponentBundle(name, word) {
  const plugbay = {
    components: [{ name, module: 'main.ts', provides: ['IServiceTransport'] }],
    catalog: { descriptions: ['service.xml'] },
  };
  return {
    'package.json': JSON.stringify({ name, version: '1.0.0', plugbay }),
    'main.ts': `export default class Transport {
      getId(): string { return '${name}'; }
      run(): object { return { parameters: { word: '${word}' } }; }
    }`,
    'service.xml': `<serviceDescription><id>${name}</id><transportId>${name}</transportId><name>${name}</name>
      <inbound><parameters><parameter><id>query</id></parameter></parameters></inbound>
      <outbound><parameters><parameter><id>word</id></parameter></parameters></outbound></serviceDescription>`,
  };
}
