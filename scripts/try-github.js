// Sends the examples of each operation of GitHub's OpenAPI document through the host, to a mock on loopback that checks
// each request against the document and answers with the document's examples. The document is installed apart:
//
//   npm install --prefix /tmp/github @octokit/openapi@24.0.0
//   node scripts/try-github.js /tmp/github [--verbose]
import { createHash } from 'node:crypto';
import { once } from 'node:events';
import fs from 'node:fs';
import http from 'node:http';
import path from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { fileURLToPath } from 'node:url';
import { isDeepStrictEqual } from 'node:util';
import Ajv from 'ajv';
import { folderOf, launch, request } from './bench/parts/processes.js';

const [folder, verbose] = process.argv.slice(2);
if (!folder) throw new Error('Usage: node scripts/try-github.js FOLDER [--verbose]');
const plugbay = fileURLToPath(new URL('../dist/host/cli/main.js', import.meta.url));
const text = fs.readFileSync(path.join(folder, 'node_modules/@octokit/openapi/generated/api.github.com.json'), 'utf8');
const root = JSON.parse(text);

const isObject = (value) => typeof value === 'object' && value !== null && !Array.isArray(value);
const resolve = (part) =>
  part?.$ref
    ? resolve(
        part.$ref
          .split('/')
          .slice(1)
          .reduce((outer, key) => outer[key], root),
      )
    : (part ?? {});
const examplesOf = ({ example, examples = {} }) =>
  [example, ...Object.values(examples).map((each) => resolve(each).value)].filter((each) => each !== undefined);

/** A schema of OpenAPI 3.0 as JSON Schema. */
function converted(value) {
  if (Array.isArray(value)) return value.map(converted);
  if (!isObject(value)) return value;
  if (typeof value.$ref === 'string') return { $ref: `api${value.$ref}` };
  const isNullable = value.nullable === true;
  const kept = Object.entries(value).filter(([key, inner]) => !/^(?:nullable|example)$/.test(key) || inner?.type);
  const schema = Object.fromEntries(kept.map(([key, inner]) => [key, converted(inner)]));
  return isNullable ? { anyOf: [{ type: 'null' }, schema] } : schema;
}
const ajv = new Ajv({
  strict: false,
  validateFormats: false,
  validateSchema: false,
  unicodeRegExp: false,
  inlineRefs: false,
});
ajv.addSchema({ components: { schemas: converted(root.components.schemas) } }, 'api');
const isValid = (schema, value) => ajv.validate(converted(schema ?? {}), value);

/** A parameter's own example, or else a value that its schema allows. */
function valueOf(parameter) {
  const schema = resolve(parameter.schema);
  const own = [...examplesOf(parameter), schema.example, schema.enum?.[0]].find((each) => each !== undefined);
  const { type, format, items } = resolve(schema.oneOf?.[0] ?? schema);
  if (own !== undefined) return own;
  if (type === 'array') return [valueOf({ schema: items })];
  return (
    { integer: 7, number: 7, boolean: true }[type] ??
    { 'date-time': '2024-01-31T13:45:00Z', date: '2024-01-31' }[format] ??
    'a b'
  );
}

/** An object as inputs, by the manual's rules. A key that has no input keeps its name, so that the host refuses it. */
function inputsOf(parameters, object, prefix = '', taken = []) {
  const inputs = {};
  const find = (id) => parameters.find((each) => each.id === id);
  const isFlattened = (id) => parameters.some((each) => each.id.startsWith(`${id}.`));
  for (const [key, value] of Object.entries(object)) {
    const [id, rest] = [taken.includes(key) ? `body.${key}` : prefix + key, `${prefix}additionalProperties`];
    if (isFlattened(id) && isObject(value) && Object.keys(value).length > 0)
      Object.assign(inputs, inputsOf(parameters, value, `${id}.`));
    else if (!find(id) && find(rest)) inputs[rest] = { ...inputs[rest], [key]: value };
    else if (find(id)?.type !== 'LIST' || !Array.isArray(value)) inputs[id] = value;
    else inputs[id] = value.map((row) => (isObject(row) ? inputsOf(find(id).parameters, row) : row));
  }
  return inputs;
}

/** An answer less the parts that `others` has, unchanged and in their places. */
function without(value, others) {
  if (Array.isArray(value) && Array.isArray(others)) return value.map((row, at) => without(row, others[at]));
  if (!isObject(value) || !isObject(others)) return value;
  const left = Object.entries(value).filter(([key, inner]) => !isDeepStrictEqual(inner, others[key]));
  return Object.fromEntries(left.map(([key, inner]) => [key, without(inner, others[key])]));
}

/** The keys of an answer that no output has, and those whose value has changed on its way. */
function compare(sent, outputs, found = { undeclared: [], changed: [] }, prefix = '') {
  const isSame = (a, b) =>
    isDeepStrictEqual(a, b) ||
    (typeof a !== 'object' && (String(a) === String(b) || (typeof b === 'number' && Number(a) === b))) ||
    (a === null && !b?.length);
  for (const [key, value] of Object.entries(sent)) {
    const id = prefix + key;
    const got = Object.hasOwn(outputs, id) ? outputs[id] : outputs[`${prefix}additionalProperties`]?.[key];
    if (got === undefined) {
      if (!Object.keys(outputs).some((each) => each.startsWith(`${id}.`))) found.undeclared.push(id);
      else if (isObject(value)) compare(value, outputs, found, `${id}.`);
    } else if (isSame(value, got) || (typeof got === 'string' && got === JSON.stringify(value))) continue;
    else if (Array.isArray(got) && [value].flat().length === got.length) {
      for (const [at, row] of [value].flat().entries()) {
        const isPlainValue = !isObject(row) || Object.keys(got[at]).join() === 'value';
        compare(isPlainValue && !Object.hasOwn(row ?? {}, 'value') ? { value: row } : row, got[at], found);
      }
    } else if (!(Array.isArray(value) && value.length === 0)) found.changed.push(id);
  }
  return found;
}

let seen;
let reply;
const mock = http.createServer(async (incoming, outgoing) => {
  const body = Buffer.concat(await incoming.toArray()).toString();
  if (incoming.url === '/download') return outgoing.end('bytes');
  seen = { method: incoming.method, url: new URL(incoming.url, 'http://mock'), headers: incoming.headers, body };
  outgoing.writeHead(reply.status, { location: '/download', ...(reply.type && { 'content-type': reply.type }) });
  outgoing.end(/json/.test(reply.type) ? JSON.stringify(reply.value) : reply.value?.toString());
});
await once(mock.listen(0, '127.0.0.1'), 'listening');
const url = `http://127.0.0.1:${mock.address().port}`;
const connection = { url, token: 'made-up-token' };
const config = {
  egress: { allow: [{ origin: url }] },
  connections: { github: connection, 'github-uploads-github-com': connection },
};
const home = folderOf({ 'extensions/github.json': text, 'plugbay.yaml': JSON.stringify(config) });
const host = await launch((port) => [plugbay, 'serve', '--port', String(port)], home);
const get = async (route) => JSON.parse((await request(host.url + route)).text);
const ids = [];
for (let total = 0; ids.length === 0 || ids.length < total; await sleep(200)) {
  const page = await get(`/api/services?group=github&limit=500&offset=${ids.length}`);
  ids.push(...(page.services ?? []).map(({ id }) => id));
  total = page.total;
  if (ids.length === 0 && (await get('/api/bundles')).problems.length > 0) break;
}
for (const { message } of (await get('/api/bundles')).problems) console.log(message);

/** Why one request and its answer do not go through, as a kind and its details. */
async function attempt({ id, inputs: declared }, { route, method, parameters }, body, answer) {
  const given = parameters.filter((each) => each.required || examplesOf(each).length > 0);
  const values = Object.fromEntries(given.map((each) => [each.name, valueOf(each)]));
  const inputs = inputsOf(declared, values);
  const names = parameters.map(({ name }) => name);
  const whole = declared.find((each) => /^(?:body|items|body\.body)$/.test(each.id) && !names.includes(each.id));
  const isWhole =
    whole && (!isObject(body?.value) || (whole.type === 'JSON' && !resolve(body.schema).properties?.[whole.id]));
  if (body && isWhole)
    Object.assign(inputs, inputsOf(declared, { [whole.id]: whole.type === 'BINARY' ? btoa(body.value) : body.value }));
  else if (body && body.value !== null) Object.assign(inputs, inputsOf(declared, body.value, '', names));

  [seen, reply] = [undefined, answer];
  const result = JSON.parse((await request(`${host.url}/api/services/${id}/invoke?typed=true`, { inputs })).text);
  const isJson = /json/.test(body?.type);
  if (body && !isValid(body.schema, body.value))
    return ["The request's example breaks its own schema", ajv.errorsText()];
  if (!seen) {
    const invalid = given.find((each) => !isValid(each.schema, values[each.name]));
    if (invalid) return ["A parameter's example breaks its own schema", invalid.name];
    return [
      /not declared/.test(result.detail) ? "The request's example has a field that its schema lacks" : 'REFUSED',
      result.detail,
    ];
  }
  const wanted = route.replace(/\{(.+?)\}/g, (_, name) => values[name]);
  const query = given.filter((each) => each.in === 'query');
  if (
    seen.method !== method ||
    decodeURIComponent(seen.url.pathname) !== wanted ||
    query.some(({ name }) => seen.url.searchParams.getAll(name).join() !== String(values[name])) ||
    (body &&
      (isJson
        ? !isDeepStrictEqual(JSON.parse(seen.body || 'null') ?? {}, body.value ?? {})
        : seen.body !== String(body.value)))
  )
    return ['SENT WRONG', `${seen.url} ${seen.body}`];

  const breaksSchema = () => answer.value !== undefined && !isValid(answer.schema, answer.value);
  if (!result.outputs)
    return [
      result.code === 'MAPPING_FAILED' && breaksSchema()
        ? "The answer's example has another shape than its schema, and fails"
        : 'FAILED',
      result.detail,
    ];
  if (answer.value === undefined || !/json/.test(answer.type)) return undefined;
  const { body: all, 'response.body': other, items } = result.outputs;
  if (
    [all, other, items].some((each) => isDeepStrictEqual(each, answer.value) || each === JSON.stringify(answer.value))
  )
    return undefined;
  const named = without(answer.value, result.outputs.otherFields);
  const { undeclared, changed } = compare(isObject(named) ? named : { items: named }, result.outputs);
  if (changed.length > 0) return ['CAME BACK WRONG', changed.join()];
  return undeclared.length > 0
    ? ["It goes through, without the fields of the answer's example that its schema forbids", undeclared.join()]
    : undefined;
}

const withExamples = (content) =>
  Object.entries(content ?? {})
    .toSorted(([a], [b]) => (b === 'application/json') - (a === 'application/json'))
    .slice(0, 1)
    .flatMap(([type, media]) => examplesOf(media).map((value) => ({ type, value, schema: media.schema })));

const counts = new Map();
for (const [route, item] of Object.entries(root.paths)) {
  for (const [method, operation] of Object.entries(item).filter(([, each]) => each.operationId)) {
    const ending = createHash('sha256').update(`github ${operation.operationId} `).digest('hex').slice(0, 6);
    const id = ids.find((each) => each.endsWith(`_${ending}`));
    const parameters = [...(item.parameters ?? []), ...(operation.parameters ?? [])].map(resolve);
    const statuses = Object.keys(operation.responses).filter((status) => /^2/.test(status));
    const answers = statuses.flatMap((status) => {
      const examples = withExamples(resolve(operation.responses[status]).content);
      return (examples.length > 0 ? examples : [{}]).map((each) => ({ ...each, status: Number(status) }));
    });
    if (answers.length === 0) answers.push({ status: 302 });
    const requestBody = resolve(operation.requestBody);
    const bodies = withExamples(requestBody.content);
    let outcome = id ? undefined : ['LEFT OUT'];
    if (requestBody.required && bodies.length === 0) outcome ??= ['It needs a body, and has no example of one'];
    const service = !outcome && (await get(`/api/services/${id}`));
    for (let at = 0; service && at < Math.max(bodies.length, answers.length); at++) {
      const place = { route, method: method.toUpperCase(), parameters };
      const next = await attempt(service, place, bodies[at % bodies.length], answers[at % answers.length]);
      if (next && (!outcome || outcome[0].startsWith('It goes'))) outcome = next;
    }
    const [kind, detail = ''] = outcome ?? ['All its examples go through unchanged'];
    counts.set(kind, (counts.get(kind) ?? 0) + 1);
    // A kind in capitals is the host's fault.
    if (outcome && (verbose || kind === kind.toUpperCase()))
      console.log(`${operation.operationId}: ${kind}: ${detail.slice(0, 300)}`);
  }
}
console.log(
  `${[...counts.values()].reduce((a, b) => a + b)} operations, in a host that took ${Math.round(host.peakMegabytes())} MB at most:`,
);
for (const [kind, count] of [...counts].sort((a, b) => b[1] - a[1])) console.log(String(count).padStart(6), kind);
await host.stop();
process.exit([...counts.keys()].some((kind) => kind === kind.toUpperCase()) ? 1 : 0);
