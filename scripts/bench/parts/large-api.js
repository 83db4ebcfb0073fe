// How long a dropped OpenAPI document takes to become callable, what memory it takes, and how long other calls wait.
import { once } from 'node:events';
import fs from 'node:fs';
import http from 'node:http';
import path from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import yaml from 'js-yaml';
import { startPlugbay } from './contenders.js';
import { folderOf, request } from './processes.js';
import { report } from './report.js';

const fields = (count, about) =>
  Object.fromEntries(
    Array.from({ length: count }, (_, at) => [
      `field${at}`,
      {
        type: ['string', 'integer', 'boolean'][at % 3],
        description: `The value of field ${at} of ${about}, as it was last saved.`,
      },
    ]),
  );

/** Four operations for each kind of record, which has 20 fields in three levels. */
function documentOf(operations) {
  const [paths, schemas] = [{}, { Address: { type: 'object', properties: fields(4, 'an address') } }];
  for (let kind = 0; kind < operations / 4; kind++) {
    const lines = { type: 'array', items: { type: 'object', properties: fields(4, `a line of record ${kind}`) } };
    const properties = { ...fields(12, `record ${kind}`), address: { $ref: '#/components/schemas/Address' }, lines };
    schemas[`Record${kind}`] = { type: 'object', properties };
    const record = { $ref: `#/components/schemas/Record${kind}` };
    const json = (schema) => ({ description: 'The record.', content: { 'application/json': { schema } } });
    const operation = (verb, schema, more) => ({
      operationId: `${verb}${kind}`,
      summary: `${verb} a record of kind ${kind}`,
      description: 'It needs the right to work with records of this kind, and answers with what is stored. '.repeat(2),
      responses: { 200: json(schema), 404: { description: 'There is no such record.' } },
      ...more,
    });
    const query = Object.entries(fields(3, 'the records wanted')).map(([name, schema]) => ({
      name,
      in: 'query',
      schema,
    }));
    paths[`/records${kind}`] = {
      get: operation('list', { type: 'array', items: record }, { parameters: query }),
      post: operation('add', record, { requestBody: json(record) }),
    };
    paths[`/records${kind}/{id}`] = {
      parameters: [{ name: 'id', in: 'path', required: true, schema: { type: 'string' } }],
      get: operation('get', record),
      put: operation('replace', record, { requestBody: json(record) }),
    };
  }
  return { openapi: '3.0.3', info: { title: 'Records', version: '1' }, paths, components: { schemas } };
}

async function measure(operations, format, connection) {
  const agent = new http.Agent({ keepAlive: true });
  const document = documentOf(operations);
  const text = format === 'json' ? JSON.stringify(document) : yaml.dump(document, { noRefs: true });
  const home = folderOf({
    'plugbay.yaml': JSON.stringify({ log: { level: 'warn' }, connections: { small: connection, large: connection } }),
    'extensions/small.json': JSON.stringify(documentOf(4)),
    draft: text,
  });
  const host = await startPlugbay(home);
  const call = async (id) =>
    (await request(`${host.url}/api/services/${id}/invoke`, { inputs: { id: '1' } }, agent)).status;
  for (let round = 0; round < 200; round++) await call('small_get0');

  // On a busy machine a call also waits for other programs. The CPU time of the host's main thread leaves those out.
  const { pid } = host;
  const threadMs = () => Number.parseInt(fs.readFileSync(`/proc/${pid}/task/${pid}/schedstat`, 'utf8')) / 1e6;
  const before = host.megabytes();
  let [isLoading, longestWait, longestWork, peak] = [true, 0, 0, 0];
  const bystander = (async () => {
    while (isLoading) {
      const [began, worked] = [performance.now(), threadMs()];
      if ((await call('small_get0')) !== 200) throw new Error('A call failed during the import.');
      longestWait = Math.max(longestWait, performance.now() - began);
      longestWork = Math.max(longestWork, threadMs() - worked);
      peak = Math.max(peak, host.megabytes());
      await sleep(20);
    }
  })();
  const began = performance.now();
  fs.renameSync(path.join(home, 'draft'), path.join(home, `extensions/large.${format}`));
  while ((await call(`large_get${operations / 4 - 1}`)) !== 200) {
    const [problem] = JSON.parse((await request(`${host.url}/api/bundles`, undefined, agent)).text).problems;
    if (problem || performance.now() - began > 120_000) throw new Error(problem?.message ?? 'It is never callable.');
    await sleep(50);
  }
  const ms = performance.now() - began;
  await request(`${host.url}/api/services?group=large`);
  await sleep(300);
  isLoading = false;
  await bystander;
  await host.stop();
  const title = `OpenAPI file of ${operations} operations, ${format.toUpperCase()}`;
  const note = `${(text.length / 1e6).toFixed(1)} MB of text; ${Math.round(peak - before)} MB of memory added`;
  report(`${title}: dropped to callable`, ms, 'ms', { atMost: operations <= 1000 ? 3000 : undefined, note });
  report(`${title}: longest other call`, longestWait, 'ms', {
    atMost: 150,
    note: `${longestWork.toFixed(0)} ms of the main thread's CPU`,
  });
}

export async function openapi({ only = [1000, 5000] }) {
  const far = http.createServer((_, response) => response.end('{"field0":"a"}'));
  await once(far.listen(0, '127.0.0.1'), 'listening');
  const connection = { url: `http://127.0.0.1:${far.address().port}` };
  for (const operations of only)
    for (const format of ['json', 'yaml']) await measure(Number(operations), format, connection);
  far.close();
}
