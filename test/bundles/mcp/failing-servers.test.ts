import fs from 'node:fs';
import { inFolder } from '../../support/folders.js';
import { startHost } from '../../support/host.js';
import { eventually } from '../../support/wait.js';
import { about, bundleOf, listed, moodyCommand, moodyWeb, problemText, serverFile, TOOLS } from './parts.js';

const BRIEF = { services: { moody_write: { timeoutMs: 3000 } } };
const isRunning = (pid) => fs.existsSync(`/proc/${pid}`) && !/\) Z/.test(fs.readFileSync(`/proc/${pid}/stat`, 'utf8'));

/** Keeps calling a service, and gives a function that stops and gives the statuses. */
function keepCalling(host, id) {
  let isOver = false;
  const statuses = new Set();
  const running = (async () => {
    while (!isOver) {
      statuses.add((await host.invoke(id, { text: 'a' })).status);
      await new Promise((resolve) => setTimeout(resolve, 20));
    }
  })();
  return () => ((isOver = true), running.then(() => [...statuses]));
}

test.each([
  ['a command', moodyCommand, { die: /ended with the code 3/, nonsense: /not MCP/, freeze: /./ }],
  [
    'an address',
    moodyWeb,
    { die: /127\.0\.0\.1/, nonsense: /not MCP/, page: /not MCP/, forget: /forgotten the session/ },
  ],
])(
  'with %s, only a failing server’s own calls fail, it recovers, and no write is sent twice',
  async (_, make, moods) => {
    const [moody, calm] = [await make(), await (make === moodyWeb ? moodyWeb(undefined, { lingers: true }) : make())];
    const host = await startHost({
      config: BRIEF,
      files: { 'tools.mcp.json': serverFile({ moody: moody.entry, calm: calm.entry }) },
    });
    await Promise.all([listed(host, 'moody_write'), listed(host, 'calm_echo')]);
    const stop = keepCalling(host, 'calm_echo');
    const marks = [];
    const write = (mood) =>
      host.invoke('moody_write', { mood, mark: `write ${marks.push(`write ${marks.length + 1}`)}` });

    const numbers = { id: '12345678901234567891', price: '0.12345678901234567891' };
    expect(await host.outputs('moody_numbers', numbers)).toEqual(numbers);
    expect((await write('refuse')).body).toMatchObject({ code: 'SERVICE_FAULT', detail: 'The shelf is full' });
    expect((await write('hang')).body).toMatchObject({ code: 'TIMEOUT', mayHaveChanged: true });
    await eventually(() => expect(moody.notes()).toContain('cancelled'));
    for (const [mood, cause] of Object.entries(moods)) {
      const { body } = await write(mood);
      expect({ mood, ...body }).toMatchObject({
        mood,
        detail: expect.stringMatching(cause),
        mayHaveChanged: mood !== 'forget',
      });
      if (mood === 'freeze')
        await eventually(async () => expect((await host.invoke('moody_write', { mark: 'thawed' })).status).toBe(200));
      expect((await host.outputs('moody_echo', { text: 'back' })).text).toBe('back');
    }
    if (moody.forget) {
      expect((await write('postpone')).body.outputs.text).toBe('done');
      moody.forget();
      expect((await write('calm')).body.outputs.text).toBe('done');
      moody.forget();
      expect((await host.outputs('moody_echo', { text: 'again' })).text).toBe('again');
    }
    expect(moody.notes().filter((note) => note.startsWith('write'))).toEqual(marks);
    expect(await stop()).toEqual([200]);
  },
);

test('a server cannot take the service of another by the name of a tool', async () => {
  const [a, b] = [await moodyWeb(), await moodyWeb()];
  const host = await startHost({ files: { 'tools.mcp.json': serverFile({ a: a.entry, a_b: b.entry }) } });
  await Promise.all([listed(host, 'a_write'), listed(host, 'a_b_write')]);
  a.setTools([...TOOLS, { name: 'b_write', inputSchema: { type: 'object' } }]);
  await host.outputs('a_write', { mood: 'announce', mark: 'for a' });
  await eventually(async () => expect(await problemText(host)).toMatch(/would both make the service "a_b_write"/));
  await host.outputs('a_b_write', { mark: 'for b' });
  expect([a.notes(), b.notes()]).toEqual([['for a'], ['for b']]);
});

test('a changed tool list is reviewed, logged and kept, and holds while the server is down', async () => {
  const bundled = moodyCommand();
  const moody = moodyCommand({ KEY: '${env:KEY}' });
  const config = {
    bundles: { '*': { breakingChanges: 'refuse' } },
    connections: { moody: { 'env.KEY': 'the-key-of-the-database' } },
  };
  const host = await startHost({
    config,
    files: {
      'tools.mcp.json': serverFile({ moody: moody.entry }),
      ...inFolder('crm', bundleOf('crm', serverFile({ crm: bundled.entry }))),
    },
  });
  const tell = (server, name, tools) => (server.setTools(tools), host.outputs(`${name}_write`, { mood: 'announce' }));
  const change = (tools) => Promise.all([tell(moody, 'moody', tools), tell(bundled, 'crm', tools)]);
  const bundleError = async () => (await host.bundle('crm')).error;
  const areHeld = (why) =>
    eventually(async () => {
      for (const text of [await problemText(host), await bundleError()]) expect(text).toMatch(why);
    });
  await Promise.all([listed(host, 'moody_echo'), listed(host, 'crm_echo')]);
  const stop = keepCalling(host, 'moody_echo');
  const more = [...TOOLS, { name: 'fresh', inputSchema: { type: 'object' } }];
  await change(more);
  await listed(host, 'moody_fresh');
  expect(host.log()).toMatch(/what \\?"moody\\?" offers has changed/);
  await listed(host, 'crm_fresh');

  host.drop('tools.mcp.json', serverFile({ moody: { ...moody.entry, command: 'nod' } }));
  await eventually(async () =>
    expect(await problemText(host)).toMatch(/last good version still runs.*no program "nod"/),
  );
  host.drop('tools.mcp.json', serverFile({ moody: moody.entry }));
  await eventually(async () => expect(await host.problems()).toEqual([]));

  host.drop('brief.services.yaml', 'services: { brief: { from: moody_fresh }, crm: { from: crm_fresh } }');
  await listed(host, 'brief_brief');
  await change(TOOLS);
  await areHeld(/held back.*_fresh/);
  expect((await host.outputs('brief_crm')).text).toBe('');
  await change(more);
  await eventually(async () => expect([await host.problems(), await bundleError()]).toEqual([[], undefined]));

  const fewer = more.filter(({ name }) => name !== 'echo');
  await host.outputs('crm_echo');
  await change(fewer);
  await areHeld(/held back.*_echo/);
  expect(await bundleError()).toMatch(/a server of extensions\/crm\/tools\.mcp\.json offers/);
  await host.outputs('crm_echo');
  expect((await host.post('/api/bundles/crm/approve')).body).toMatchObject({ live: true });
  expect(await host.serviceIds('?group=crm')).not.toContain('crm_echo');
  // That approval was of one list only.
  await host.outputs('crm_about');
  await tell(
    bundled,
    'crm',
    fewer.filter(({ name }) => name !== 'about'),
  );
  await eventually(async () => expect(await bundleError()).toMatch(/held back.*crm_about/));
  expect(await stop()).toEqual([200]);
  expect((await host.post('/api/bundles/tools.mcp.json/approve')).body).toMatchObject({ live: true });
  await eventually(async () => expect(await host.serviceIds('?group=moody')).not.toContain('moody_echo'));
  expect(moody.notes().filter((note) => note === 'started')).toHaveLength(1);
  expect(bundled.notes().filter((note) => note === 'started')).toHaveLength(1);
  expect((await host.get('/api/bundles/tools.mcp.json/history')).body.versions.length).toBeGreaterThanOrEqual(3);

  const { pid } = await about(host, 'moody');
  await host.stop('SIGKILL');
  await eventually(() => expect(isRunning(pid)).toBe(false));

  moody.setBroken(true);
  bundled.setBroken(true);
  const next = await startHost({ config, home: host.home });
  expect(await next.serviceIds('?group=moody')).toEqual(['moody_about', 'moody_fresh', 'moody_numbers', 'moody_write']);
  expect(await next.serviceIds('?group=crm')).toEqual(['crm_about', 'crm_fresh', 'crm_numbers', 'crm_write']);
  expect((await next.invoke('moody_write')).body).toMatchObject({
    detail: 'The MCP server "moody" ended with the code 1.',
    mayHaveChanged: false,
  });
  await eventually(() => expect(next.log()).toMatch(/cannot open its database with \*+/));
  expect(next.log()).not.toContain('the-key-of-the-database');
  moody.setBroken(false);
  const later = await eventually(() => about(next, 'moody'));
  next.remove('tools.mcp.json');
  await eventually(() => expect(isRunning(later.pid)).toBe(false));
});

test('no server’s new tools are lost when another of its file answers first', async () => {
  const [slow, quick] = [moodyCommand(), await moodyWeb()];
  // Some of these answer while the file is being read again for the others.
  const names = Array.from({ length: 5 }, (_, at) => `web${at}`);
  const servers = {
    slow: slow.entry,
    quick: quick.entry,
    ...Object.fromEntries(names.map((name) => [name, quick.entry])),
  };
  const host = await startHost({ files: { 'tools.mcp.json': serverFile(servers) } });
  await Promise.all([listed(host, 'slow_about'), listed(host, 'quick_write')]);
  const { pid } = await about(host, 'slow');
  for (const each of [slow, quick]) each.setTools([...TOOLS, { ...TOOLS[0], name: 'added' }]);
  process.kill(pid, 'SIGSTOP');
  await host.outputs('quick_write', { mood: 'announce' });
  await listed(host, 'quick_added').finally(() => process.kill(pid, 'SIGCONT'));
  for (const name of ['slow', ...names]) await listed(host, `${name}_added`);
});
