import fs from 'node:fs';
import path from 'node:path';
import { descriptionXml, serviceBundle } from '../support/bundles.js';
import { inFolder, tempFolder } from '../support/folders.js';
import { plugbay, startHost } from '../support/host.js';
import { freePort } from '../support/programs.js';
import { webServer } from '../support/servers.js';
import { eventually } from '../support/wait.js';

const total = `import { defineService } from 'plugbay/sdk';
  export default defineService({
    id: 'total', name: '合計 total', inputs: { note: 'string?', lines: [{ sku: 'string', count: 'integer', gift: 'boolean?' }] },
    outputs: { note: 'string?', count: 'integer', lines: [{ sku: 'string', twice: 'integer' }] },
    run: async ({ note, lines }) => ({ note, count: lines.reduce((sum, { count, gift }) => sum + (gift ? 0 : count), 0), lines: lines.map(({ sku, count }) => ({ sku, twice: count * 2 })) }),
  });`;

test('the commands show a running host as aligned tables or as JSON, and say by their exit code how it went', async () => {
  const host = await startHost({
    files: {
      'total.service.ts': total,
      ...inFolder('typo', serviceBundle('typo', '{{')),
      'x.xml': descriptionXml('an-orphan', { name: 'Orphan\u009b2J' }),
    },
  });
  fs.writeFileSync(path.join(host.home, 'note.txt'), '\uFEFFfrom a file');
  const run = (...args) => plugbay(args, { env: { PLUGBAY_URL: host.url }, cwd: host.home });
  const lines = 'lines=[{"sku": 12345678901234567890, "count": 2}, {"sku": "007", "count": 3, "gift": true}]';

  expect((await run('services', '--group', 'general', '--status', 'all')).stdout).toBe(
    [
      'ID         NAME        GROUP    STATUS',
      'an-orphan  Orphan2J    general  unavailable',
      'total      合計 total  general  available',
      '',
    ].join('\n'),
  );
  expect((await run('services', 'total')).stdout).toMatch(/lines\[\]\.count +INTEGER, mandatory/);
  expect(JSON.parse((await run('groups', '--json')).stdout).groups).toContainEqual({
    id: 'general',
    name: 'General',
    serviceCount: 1,
  });
  expect((await run('bundles')).stdout).toMatch(/typo +1\.0\.0 +failed[^]*main\.ts:\d/);
  expect((await run('call', 'total', lines, '--file', 'note=note.txt')).stdout).toBe(
    [
      'note: from a file',
      'count: 2',
      'lines:',
      '  sku                   twice',
      '  12345678901234567890  4',
      '  007                   6',
      '',
    ].join('\n'),
  );
  expect((await run('call', 'total', 'note=[a=b]', '--trace')).stdout).toMatch(
    /transport +sent note: \[a=b\][^]*total [\d.]+ ms/,
  );

  const refused = await run('call', 'total', 'nute=x', '--json');
  expect([refused.code, JSON.parse(refused.stdout).code]).toEqual([1, 'INVALID_INPUT']);
  expect(await run('call', 'total', 'note')).toMatchObject({ code: 2, stderr: expect.stringContaining('name=value') });
  expect(await run('stop', 'total.service')).toMatchObject({ code: 0, stdout: expect.stringContaining('is disabled') });
  expect(await run('start', 'typo')).toMatchObject({ code: 1, stdout: expect.stringContaining('is failed') });
  expect(await run('servces')).toMatchObject({ code: 2, stderr: expect.stringContaining('services') });
});

test('a command that finds no host, or something else there, says so and exits with 3', async () => {
  const other = await webServer(() => ({ body: '<html>' }));
  for (const url of [other.url, `127.0.0.1:${await freePort()}`]) {
    expect(await plugbay(['groups', '--url', url])).toMatchObject({
      code: 3,
      stderr: expect.stringContaining('--url'),
    });
  }
});

test('a host that cannot start says why in one line', async () => {
  const taken = await webServer();
  const cwd = tempFolder({ 'bad.yaml': 'server:\n  port: eighty\n' });
  const attempts = [
    [['--port', String(taken.port)], /Port \d+ on 127\.0\.0\.1 is in use/],
    [['--config', 'bad.yaml'], /bad\.yaml:2: server\.port: expected number/],
    [['--config', 'absent.yaml'], /absent\.yaml: the file cannot be read/],
    [['--host', '0.0.0.0', '--port', '0'], /no "auth".*may not listen on 0\.0\.0\.0/],
  ];
  for (const [args, words] of attempts) {
    const { code, stderr } = await plugbay(['serve', ...args], { cwd });
    expect([code, stderr.split('\n')]).toEqual([1, [expect.stringMatching(words), '']]);
  }
});

test('an empty folder gets a first service to try, which works as it is printed', async () => {
  const host = await startHost();
  const example = await eventually(() => /^ {2}import [^]*?^ {2}\}\);$/m.exec(host.log())[0]);
  host.drop('add.service.ts', example);
  await eventually(async () => expect(await host.outputs('add', { a: 2, b: '3' })).toEqual({ sum: '5' }));
});
