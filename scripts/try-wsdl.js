// Calls every operation of the given WSDLs, once with only its mandatory inputs and once with all, against a local
// server that checks each request against the WSDL's schemas. It judges requests alone, and answers with a fault.
//
//   node scripts/try-wsdl.js FILE...
import { once } from 'node:events';
import fs from 'node:fs';
import http from 'node:http';
import path from 'node:path';
import { fileURLToPath } from 'node:url';
import { validatorFor } from '../test/bundles/imports/wsdl-validator.js';
import { folderOf, launch, request } from './bench/parts/processes.js';

const plugbay = fileURLToPath(new URL('../dist/host/cli/main.js', import.meta.url));
const SAMPLES = {
  INTEGER: '7',
  DECIMAL: '7.5',
  FLOAT: '7.5',
  DOUBLE: '7.5',
  BOOLEAN: 'true',
  DATE: '2024-01-31',
  TIME: '13:45:00',
  DURATION: 'PT1H',
  DATETIME: '2024-01-31T13:45:00Z',
  BINARY: 'aGk=',
};
const FAULT =
  '<e:Envelope xmlns:e="http://schemas.xmlsoap.org/soap/envelope/"><e:Body><e:Fault><faultstring>seen</faultstring></e:Fault></e:Body></e:Envelope>';

function sampleOf({ type, choices, description = '', parameters }, all) {
  if (type === 'LIST') return [inputsFor(parameters, all), inputsFor(parameters, all)];
  const markup = /XML text: (<.*>)\.$/.exec(description)?.[1].replace('…', '');
  const listed = /spaces between, from: (\S+ \w+)/.exec(description)?.[1];
  return markup ?? listed ?? choices?.[0]?.value ?? SAMPLES[type] ?? 'a <&> ü';
}

/** Of the branches of a choice, only the first is given. */
const isOtherBranch = ({ id, description = '' }) => {
  const first = /Give only one of: (\w+)/.exec(description)?.[1];
  return first !== undefined && !id.split('.').includes(first);
};

/** A nillable element is given by its fields, and not also as a whole. */
const isFlattened = ({ id }, parameters) => parameters.some((each) => each.id.startsWith(`${id}.`));

const inputsFor = (parameters, all) =>
  Object.fromEntries(
    parameters
      .filter((each) => each.mandatory || (all && !isOtherBranch(each) && !isFlattened(each, parameters)))
      .map((each) => [each.id, sampleOf(each, all)]),
  );

const counts = { services: 0, mandatory: 0, all: 0 };
for (const file of process.argv.slice(2)) {
  const validate = validatorFor(file);
  let verdict;
  const server = http.createServer(async (incoming, outgoing) => {
    verdict = validate(Buffer.concat(await incoming.toArray()).toString());
    outgoing.writeHead(500, { 'content-type': 'text/xml' }).end(FAULT);
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  const beside = fs.readdirSync(path.dirname(file)).filter((name) => name.endsWith('.xsd'));
  const home = folderOf({
    ...Object.fromEntries(
      beside.map((name) => [`extensions/${name}`, fs.readFileSync(path.join(path.dirname(file), name))]),
    ),
    'extensions/api.wsdl': fs.readFileSync(file),
    'plugbay.yaml': `connections: { api: { url: "http://127.0.0.1:${server.address().port}" } }`,
  });
  const host = await launch((port) => [plugbay, 'serve', '--port', String(port)], home);
  const get = async (route) => JSON.parse((await request(host.url + route)).text);
  console.log(file);
  for (const { message } of (await get('/api/bundles')).problems) console.log(`  ${message}`);
  for (const { id } of (await get('/api/services?group=api&limit=1000')).services) {
    counts.services++;
    const { inputs } = await get(`/api/services/${id}`);
    for (const kind of ['mandatory', 'all']) {
      verdict = undefined;
      const answer = await request(`${host.url}/api/services/${id}/invoke`, {
        inputs: inputsFor(inputs, kind === 'all'),
      });
      if (verdict?.length === 0) counts[kind]++;
      else console.log(`  ${id}, ${kind}: ${verdict?.join(' ') ?? answer.text}`);
    }
  }
  await host.stop();
  server.close();
}
console.log(
  `Of ${counts.services} services, ${counts.mandatory} sent a valid request with mandatory inputs, and ${counts.all} with all.`,
);
