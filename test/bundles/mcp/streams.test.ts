import { startHost } from '../../support/host.js';
import { findProgram } from '../../support/programs.js';
import { eventually } from '../../support/wait.js';
import { makeCertificates } from '../certificates.js';
import { officialWeb } from './official-server.js';
import { listed, problemText, serverFile } from './parts.js';

const token = 'the-token-of-the-server';
const NOT_SUPPORTED = '-32601';

test('a server’s own requests get their replies on any stream, and what it streams is masked and limited', async () => {
  const { ca, server: tls } = makeCertificates(findProgram('openssl'));
  const web = await officialWeb({ tls });
  const connections = { newer: { url: `${web.url}/mcp`, token }, older: { url: `${web.url}/sse?tenant=a`, token } };
  const host = await startHost({
    config: { connections, limits: { maxResponseBytes: 1_000_000 }, components: { 'plugbay.http': { ca } } },
    // Cursor writes no type.
    files: { 'tools.mcp.json': serverFile({ newer: { url: web.url }, older: { url: web.url } }) },
  });
  for (const server of ['newer', 'older']) {
    await listed(host, `${server}_ask`);
    const ask = async (text, apart) => (await host.outputs(`${server}_ask`, { text, apart })).text;
    for (const apart of [true, false]) {
      const replies = await Promise.all(['ping', 'roots/list', 'no/such'].map((method) => ask(method, apart)));
      expect(replies).toEqual(['{}', NOT_SUPPORTED, NOT_SUPPORTED]);
    }
    web.cut();
    await eventually(() => expect(web.streams.size).toBe(0));
    expect(await ask('ping', true)).toBe('{}');

    expect((await host.outputs(`${server}_login`)).text).toBe('Bearer ****');
    expect((await host.get(`/api/services/${server}_login`)).body.description).toBe('For Bearer ****');
    expect((await host.invoke(`${server}_repeat`, { text: '600000' })).body).toMatchObject({
      detail: expect.stringMatching(/more than 1000000 bytes/),
      mayHaveChanged: true,
    });
    expect((await host.outputs(`${server}_repeat`, { text: '300000' })).text).toBe('ø'.repeat(300_000));
  }
  expect([...new Set(web.seen.map(({ headers }) => headers.authorization))]).toEqual([`Bearer ${token}`]);
  expect(web.seen.filter(({ url }) => !/^\/mcp|tenant=a/.test(url))).toEqual([]);
  host.remove('tools.mcp.json');
  await eventually(() => expect(web.streams.size).toBe(0));
});

test('with "sse", a dead stream fails only its own calls, it recovers, and no write is sent twice', async () => {
  const [got, never] = [[], new Promise(() => {})];
  const work = (text) => {
    const isFirst = !got.includes(text);
    got.push(text);
    if (!isFirst || !/destroy|end/.test(text)) return text;
    frail.cut(text.split(' ')[0]);
    return never;
  };
  let release;
  const held = new Promise((resolve) => (release = resolve));
  const [frail, calm] = [await officialWeb({ work }), await officialWeb({ work: () => held })];
  const entryOf = ({ url }) => ({ type: 'sse', url: `${url}/sse` });
  const host = await startHost({
    config: { services: { frail_ask: { timeoutMs: 300 } } },
    files: { 'tools.mcp.json': serverFile({ frail: entryOf(frail), calm: entryOf(calm) }) },
  });
  await Promise.all([listed(host, 'frail_write'), listed(host, 'calm_write')]);
  const waiting = host.outputs('calm_write');
  for (const [text, cause] of Object.entries({ destroy: /lost its stream: .*ECONNRESET/, end: /closed its stream/ })) {
    expect((await host.invoke('frail_write', { text })).body).toMatchObject({
      code: 'TRANSPORT_FAILED',
      detail: expect.stringMatching(cause),
      mayHaveChanged: true,
    });
  }
  expect((await host.outputs('frail_read', { text: 'destroy a read' })).text).toBe('destroy a read');
  frail.forget();
  expect((await host.outputs('frail_write', { text: 'forgotten' })).text).toBe('forgotten');
  release('calm');
  expect((await waiting).text).toBe('calm');

  frail.mute();
  expect((await host.invoke('frail_ask', { text: 'ping' })).body.code).toBe('TIMEOUT');
  await eventually(() => expect(frail.streams.size).toBe(0));
  expect((await host.outputs('frail_write', { text: 'back' })).text).toBe('back');
  expect(got).toEqual(['destroy', 'end', 'destroy a read', 'destroy a read', 'forgotten', 'back']);
});

test('the endpoint that a server names gets no login at another origin, or beyond a confined file’s grant', async () => {
  const [other, honest] = [await officialWeb(), await officialWeb({ work: String })];
  const options = { work: String };
  const [away, turning] = [await officialWeb({ endpoint: `${other.url}/messages` }), await officialWeb(options)];
  const entry = { type: 'sse', url: `${honest.url}/sse` };
  const connectionTo = ({ url }, route = '/sse') => ({ url: url + route, token });
  const host = await startHost({
    config: {
      // A stream must not take the only connection from its own requests.
      components: { 'plugbay.http': { maxSockets: 1 } },
      connections: {
        away: connectionTo(away),
        turning: connectionTo(turning),
        newer: connectionTo(honest, '/mcp'),
        bound: connectionTo(honest),
      },
      bundles: { bound: { grant: { connections: ['bound'] } }, free: { grant: { origins: [honest.url] } } },
    },
    files: {
      'tools.mcp.json': serverFile({ away: entry, turning: entry, newer: entry }),
      'sandbox/bound.mcp.json': serverFile({ bound: entry }),
      'sandbox/free.mcp.json': serverFile({ free: entry }),
    },
  });
  await Promise.all([listed(host, 'turning_write'), listed(host, 'free_write')]);
  expect((await host.outputs('free_write', { text: 'a' })).text).toBe('a');
  const elsewhere = `wants its requests sent to ${other.url}, but a login stays at its own origin`;
  for (const cause of [elsewhere, /"newer" opened no stream of events. Check its url/, /"bound" only below its url/])
    await eventually(async () => expect(await problemText(host)).toMatch(cause));
  options.endpoint = `${other.url.replace('http:', '')}/messages`;
  expect((await host.invoke('turning_write', { text: 'a' })).body).toMatchObject({
    detail: expect.stringContaining(elsewhere),
    mayHaveChanged: false,
  });
  expect(other.seen).toEqual([]);
  expect(honest.seen.filter(({ url, headers }) => url.startsWith('/messages') && headers.authorization)).toEqual([]);
});
