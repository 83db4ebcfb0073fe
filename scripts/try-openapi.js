// Calls every operation of the OpenAPI documents in a folder against Prism, which checks each request against the
// document: once with only its mandatory inputs, and once with all. Prism is large, so it is installed apart:
//
//   npm install --prefix /tmp/prism @stoplight/prism-cli@5.14.2
//   node scripts/try-openapi.js FOLDER /tmp/prism
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import fs from 'node:fs';
import http from 'node:http';
import path from 'node:path';
import { fileURLToPath } from 'node:url';
import yaml from 'js-yaml';
import { folderOf, launch, request } from './bench/parts/processes.js';

const [folder, prismFolder, only = ''] = process.argv.slice(2);
if (!prismFolder) throw new Error('Usage: node scripts/try-openapi.js FOLDER PRISM_FOLDER [PART_OF_A_FILE_NAME]');
const plugbay = fileURLToPath(new URL('../dist/host/cli/main.js', import.meta.url));
const prismBin = path.resolve(prismFolder, 'node_modules/@stoplight/prism-cli/dist/index.js');
const LOGIN = { apiKey: 'made-up-key', token: 'made-up-token', username: 'made-up', password: 'made-up-password' };
const METHODS = ['get', 'put', 'post', 'delete', 'options', 'head', 'patch', 'trace'];
const BY_FORMAT = {
  uuid: '3fa85f64-5717-4562-b3fc-2c963f66afa6',
  email: 'someone@example.org',
  uri: 'https://example.org/a',
  url: 'https://example.org/a',
  date: '2024-01-31',
  'date-time': '2024-01-31T13:45:00Z',
  time: '13:45:00Z',
  byte: 'aGk=',
  binary: 'aGk=',
};

const resolve = (root, part) =>
  part?.$ref
    ? resolve(
        root,
        part.$ref
          .split('/')
          .slice(1)
          .reduce((outer, key) => outer?.[key.replaceAll('~1', '/')], root),
      )
    : (part ?? {});

/** A value that satisfies a schema. It knows nothing of the importer, and is needed for what a parameter cannot say. */
function sampleOf(root, given, depth = 0) {
  const schema = resolve(root, given);
  const parts = [...(schema.allOf ?? []), ...(schema.oneOf ?? schema.anyOf ?? []).slice(0, 1)];
  const samples = depth > 12 ? [] : parts.map((part) => sampleOf(root, part, depth + 1));
  const type = [schema.type].flat().find((each) => each !== 'null') ?? (schema.properties && 'object');
  if (schema.enum) return schema.enum[0];
  if (samples.length > 0 && type !== 'object' && (typeof samples[0] !== 'object' || Array.isArray(samples[0])))
    return samples[0];
  if (type === 'array')
    return depth > 8 ? [] : Array.from({ length: schema.minItems || 1 }, () => sampleOf(root, schema.items, depth + 1));
  if (type === 'integer' || type === 'number') return Math.min((schema.minimum ?? 0) + 1, schema.maximum ?? Infinity);
  if (type === 'boolean') return true;
  if (type === 'string' || type === 'file') {
    const prefix = /^\^?(\w*)\[[^\]]*\]\{(\d+)\}\$?$|^\^(\w+)/.exec(schema.pattern ?? '');
    if (prefix) return (prefix[1] ?? prefix[3]) + 'a'.repeat(prefix[2] ?? 4);
    return (
      BY_FORMAT[schema.format] ??
      (schema.pattern ? (schema.example ?? 'a') : 'text'.padEnd(schema.minLength ?? 0, 'x').slice(0, schema.maxLength))
    );
  }
  const own = Object.entries(schema.properties ?? {})
    .filter(([key, each]) => !resolve(root, each).readOnly && (depth < 7 || schema.required?.includes?.(key)))
    .map(([key, each]) => [key, sampleOf(root, each, depth + 2)]);
  const sample = Object.assign({}, ...samples, Object.fromEntries(own));
  // An object that requires nothing matches every alternative, unless it breaks a rule of each of the others.
  for (const other of (schema.oneOf ?? []).slice(1).map((each) => sampleOf(root, each, depth + 1))) {
    const key = Object.keys(other ?? {}).find((each) => typeof other[each] !== 'object' && !(each in sample));
    if (typeof other === 'object' && key !== undefined) sample[key] = [];
  }
  return sample;
}

/** Values for all that an operation takes, as one object. */
function valuesFor(root, item, operation) {
  const parameters = [...(item.parameters ?? []), ...(operation.parameters ?? [])].map((each) => resolve(root, each));
  const content = resolve(root, operation.requestBody).content ?? {};
  const bodies = [...Object.values(content), ...parameters.filter((each) => each.in === 'body')];
  const body = bodies.length > 0 ? sampleOf(root, bodies[0].schema) : undefined;
  const own = parameters
    .filter((each) => each.in !== 'body')
    .map((each) => [each.name, sampleOf(root, each.schema ?? each)]);
  return { items: body, body, ...(body?.constructor === Object && body), ...Object.fromEntries(own) };
}

const BY_TYPE = {
  BOOLEAN: true,
  INTEGER: 1,
  DECIMAL: 1.5,
  FLOAT: 1.5,
  DOUBLE: 1.5,
  BINARY: 'aGk=',
  JSON: {},
  STRING: 'text',
};

function inputsFor(parameters, values, all) {
  const valueOf = ({ id, type, parameters: columns }) => {
    const value = values?.[id] ?? id.split('.').reduce((outer, key) => outer?.[key], values);
    if (type === 'LIST')
      return (value?.length ? value : [{}]).map((row) =>
        inputsFor(columns, typeof row === 'object' ? row : { value: row }, all || columns.length === 1),
      );
    if (id.endsWith('.mediaType')) return undefined;
    if (type === 'JSON') return value ?? {};
    return type === 'BINARY' || value === undefined || typeof value === 'object' ? BY_TYPE[type] : value;
  };
  // An object is given by its fields, and not also as a whole.
  const isWhole = ({ id }) => parameters.some((each) => each.id.startsWith(`${id}.`));
  return Object.fromEntries(
    parameters
      .filter((each) => each.mandatory || (all && !(each.type === 'JSON' && isWhole(each))))
      .map((each) => [each.id, valueOf(each)]),
  );
}

function spawnPrism(file) {
  const child = spawn(process.execPath, [prismBin, 'mock', file, '-h', '127.0.0.1', '-p', '0', '-m', 'false']);
  process.on('exit', () => child.kill());
  let output = '';
  return new Promise((found, failed) => {
    for (const stream of [child.stdout, child.stderr]) {
      stream.on('data', (text) => {
        const url = /listening on (http:\S+?:\d+)/.exec((output += text))?.[1];
        if (url) found({ child, url });
      });
    }
    child.on('exit', () => failed(new Error(`Prism cannot serve ${file}:\n${output.slice(-500)}`)));
  });
}

/** Starts Prism behind a relay that keeps its last verdict, and starts it again if a request has crashed it. */
async function startPrism(file) {
  let { child, url } = await spawnPrism(file);
  const last = {};
  const relay = http.createServer((incoming, outgoing) => {
    const { method, headers } = incoming;
    const onward = http.request(url + incoming.url, { method, headers, agent: false }, async (answer) => {
      const body = Buffer.concat(await answer.toArray());
      const violations = answer.headers['sl-violations'];
      Object.assign(last, {
        request: `${method} ${incoming.url}`,
        status: answer.statusCode,
        said: violations ?? body.toString(),
      });
      outgoing.writeHead(answer.statusCode, answer.headers).end(body);
    });
    incoming.pipe(
      onward.on('error', async () => {
        Object.assign(last, { request: `${method} ${incoming.url}`, status: 502, said: 'Prism crashed.' });
        child.kill();
        ({ child, url } = await spawnPrism(file));
        outgoing.writeHead(502).end();
      }),
    );
  });
  await once(relay.listen(0, '127.0.0.1'), 'listening');
  return { url: `http://127.0.0.1:${relay.address().port}`, last, stop: () => (child.kill(), relay.close()) };
}

/** Fills in what Prism cannot do without: a path that is no fragment, a type for a body, and a response. */
function servable(root) {
  const paths = Object.entries(root.paths ?? {}).map(([key, item]) => [key.replace('#', '/'), item]);
  for (const operation of paths.flatMap(([, item]) => METHODS.flatMap((method) => item[method] ?? []))) {
    // Prism would never finish making up an example of a recursive schema.
    for (const parameter of operation.parameters ?? []) if (parameter.schema?.$ref) parameter.example ??= 'a';
    operation.responses ??= { 204: { description: '' } };
    if (root.swagger && !operation.consumes?.length && !root.consumes?.length)
      operation.consumes = ['application/json'];
  }
  return { ...root, paths: Object.fromEntries(paths) };
}

process.setMaxListeners(0);
const totals = { operations: 0, services: 0, mandatory: 0, all: 0 };
for (const file of fs.readdirSync(folder).filter((name) => /\.(?:json|ya?ml)$/i.test(name) && name.includes(only))) {
  const root = servable(yaml.load(fs.readFileSync(path.join(folder, file), 'utf8'), { schema: yaml.CORE_SCHEMA }));
  const home = folderOf({ 'extensions/api.json': JSON.stringify(root) });
  const prism = await startPrism(path.join(home, 'extensions/api.json'));
  fs.writeFileSync(
    path.join(home, 'plugbay.yaml'),
    JSON.stringify({ connections: { api: { url: prism.url, ...LOGIN } } }),
  );
  const host = await launch((port) => [plugbay, 'serve', '--port', String(port)], home);
  const get = async (route) => JSON.parse((await request(host.url + route)).text);
  for (const { message } of (await get('/api/bundles')).problems) console.log(`  ${message}`);

  const operations = Object.entries(root.paths).flatMap(([key, item]) =>
    METHODS.filter((method) => item[method]).map((method) => ({
      key,
      method,
      values: valuesFor(root, item, item[method]),
    })),
  );
  const { services = [] } = await get('/api/services?group=api&limit=1000');
  const counts = { operations: operations.length, services: services.length, mandatory: 0, all: 0 };
  // The written descriptions tell which operation each service is.
  await once(
    spawn(process.execPath, [plugbay, 'import', 'extensions/api.json', '--out', 'xml'], { cwd: home, stdio: 'ignore' }),
    'exit',
  );
  for (const { id } of services) {
    const xml = fs.readFileSync(path.join(home, `xml/api/services/${id}.xml`), 'utf8');
    const constant = (name) => new RegExp(`<id>request-${name}</id><value>(.*?)<`).exec(xml)[1];
    const { values } =
      operations.find(({ key, method }) => key === constant('path') && method === constant('method').toLowerCase()) ??
      {};
    const { inputs } = await get(`/api/services/${id}`);
    for (const round of ['mandatory', 'all']) {
      prism.last.request = undefined;
      const answer = await request(`${host.url}/api/services/${id}/invoke?typed=true`, {
        inputs: inputsFor(inputs, values, round === 'all'),
      });
      if (answer.status === 200 && prism.last.request) counts[round]++;
      else {
        const { request: sent, status, said } = prism.last;
        const cause = sent && status >= 300 ? `${sent}: ${status} ${said}` : JSON.parse(answer.text).detail;
        console.log(`  ${id}, ${round}: ${cause.replace(/\s+/g, ' ').slice(0, 420)}`);
      }
    }
  }
  console.log(file, JSON.stringify(counts));
  for (const key of Object.keys(totals)) totals[key] += counts[key];
  await host.stop();
  prism.stop();
}
console.log('In all', JSON.stringify(totals));
process.exit();
