// What the benchmark of heavy loads asks for: large documents, and the services that read and write them.
import { once } from 'node:events';
import http from 'node:http';
import { COLUMNS, description } from './job.js';

export const MB = 1024 * 1024;

const rowOf = (index) => ({
  id: String(index),
  name: `Shop ${index}`,
  city: 'Bergen',
  price: `${index % 20}.50`,
  note: 'Text that nothing maps. ',
});
const asXml = (row) =>
  `<row>${Object.entries(row)
    .map(([name, value]) => `<${name}>${value}</${name}>`)
    .join('')}</row>`;

/** As many rows as take about `bytes` when `write` has written them. */
export const rowsOf = (bytes, write = JSON.stringify) =>
  Array.from({ length: Math.floor(bytes / (write(rowOf(100_000)).length + 1)) }, (_, index) => rowOf(index));

export function formOf(bytes) {
  const field = (index) => `<field sid="f${index}"><value>Text ${index}</value><label>A label</label></field>`;
  const fields = Array.from({ length: bytes / (field(100_000).length + 2) }, (_, index) => field(index));
  return `<XFDL><page sid="P">${fields.join('')}<button sid="b"><type>signature</type><signature>s</signature>
    <signformat>application/vnd.xfdl; engine=ClickWrap; hashalg=sha256</signformat></button></page></XFDL>`;
}

/** Answers `/SIZE/xml` and `/SIZE/json` with that many megabytes, and `/hang` never. */
export async function startFarSide() {
  const bodies = new Map();
  const bodyOf = (megabytes, type) =>
    type === 'xml'
      ? `<answer>${rowsOf(megabytes * MB, asXml)
          .map(asXml)
          .join('')}</answer>`
      : JSON.stringify({ answer: { row: rowsOf(megabytes * MB) } });
  const server = http.createServer((request, response) => {
    const [, size, type] = request.url.split('?')[0].split('/');
    if (size === 'hang') return;
    if (!bodies.has(size + type)) bodies.set(size + type, Buffer.from(bodyOf(Number(size), type)));
    request.resume().on('end', () => response.end(bodies.get(size + type)));
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  return { url: `http://127.0.0.1:${server.address().port}`, close: () => server.close().closeAllConnections() };
}

function writer(upstream) {
  const names = [...COLUMNS, 'note'];
  return `<serviceDescription><id>write</id><transportId>HTTPServiceTransport</transportId><inbound>
<parameters><parameter><id>rows</id><parameters>${names.map((name) => `<parameter><id>${name}</id></parameter>`).join('')}</parameters></parameter></parameters>
<serviceMapping><constants><constant><id>url</id><value>${upstream}/0.001/xml</value></constant><constant><id>verb</id><value>POST</value></constant></constants>
<mapping><mapping source="constant:url" target="transport:request-url"/><mapping source="constant:verb" target="transport:request-method"/>
<mapping source="parameter:rows" target="transport:request-entity" targetType="xml" targetRef="order/row">
${names.map((name) => `<mapping source="parameter:${name}" targetRef="${name}"/>`).join('')}</mapping></mapping></serviceMapping>
</inbound><outbound><parameters><parameter><id>response-code</id></parameter></parameters></outbound></serviceDescription>`;
}

/** The files of a host's home. */
export function heavyServices(upstream) {
  const reader = (id, path, type) => description({ id, type, upstream: `${upstream}/${path}` });
  const services = {
    small: reader('small', 0.001, 'json'),
    xml30: reader('xml30', 30, 'xml'),
    json30: reader('json30', 30, 'json'),
    json10: reader('json10', 10, 'json'),
    filtered: reader('filtered', 30, 'json').replace('"answer/row"', '"answer/row[price > 10]"'),
    write: writer(upstream),
    ...Object.fromEntries([0, 1, 2, 3].map((n) => [`hung${n}`, reader(`hung${n}`, 'hang', 'json')])),
  };
  return Object.fromEntries(Object.entries(services).map(([id, xml]) => [`extensions/${id}.xml`, xml]));
}
