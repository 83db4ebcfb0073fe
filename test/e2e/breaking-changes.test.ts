import fs from 'node:fs';
import path from 'node:path';
import { answerOf, answersWith, descriptionXml, logLines, refusal, serviceBundle } from '../support/bundles.js';
import { tempFolder, zipOf } from '../support/folders.js';
import { plugbay, startHost } from '../support/host.js';
import { eventually } from '../support/wait.js';

/** It takes a while to start, as real bundles do. */
const sales = (version, input = 'text', name = 'sales') =>
  zipOf(
    serviceBundle(name, `return '${version}';`, {
      version,
      members: 'activate() { return new Promise((resolve) => setTimeout(resolve, 100)); }',
      files: { 'service.xml': descriptionXml(name, { inputs: [input] }) },
    }),
  );
const refusing = { bundles: { '*': { breakingChanges: 'refuse' } } };
const HELD =
  /^sales 1\.1\.0 is held back: the input "text" of "sales" is gone, and "\w+" made \d+ calls?, the last \d+ seconds? ago\. Undo that, or release this as 2\.0\.0\./;
const isHeld = (host) => eventually(async () => expect((await host.bundle('sales')).error).toMatch(HELD));

test('by default an update that breaks a caller goes live, and the log names the change and the caller', async () => {
  const host = await startHost({ files: { 'sales.zip': sales('1.0.0') } });
  await answerOf(host, 'sales');
  host.drop('sales.zip', sales('1.1.0', 'customer'));
  await answersWith(host, 'sales', '1.1.0');
  const warnings = () => logLines(host).filter((line) => JSON.stringify(line).includes('breaks callers'));
  await eventually(() => expect(warnings()).toHaveLength(1));
  expect(JSON.stringify(warnings())).toMatch(
    /sales 1\.1\.0 has gone live.*input \\"text\\" of \\"sales\\" is gone, and .* made \d+ call/,
  );
});

test('with refuse it is held back, unless nobody calls, the major version rises, or the bundle is removed', async () => {
  const files = { 'sales.zip': sales('1.0.0'), 'idle.zip': sales('1.0.0', 'text', 'idle') };
  const host = await startHost({ files, config: refusing });
  await answerOf(host, 'sales');
  host.drop('sales.zip', sales('1.1.0', 'customer'));
  host.drop('idle.zip', sales('1.1.0', 'customer', 'idle'));
  await isHeld(host);
  await eventually(async () => expect((await host.bundle('idle')).version).toBe('1.1.0'));
  expect(await answerOf(host, 'sales', 'x')).toBe('1.0.0');
  expect(await host.post('/api/bundles/idle/approve')).toMatchObject(refusal(409, 'CONFLICT', /No update .* waits/));
  host.drop('sales.zip', sales('2.0.0', 'customer'));
  await answersWith(host, 'sales', '2.0.0');
  host.remove('sales.zip');
  await eventually(async () => expect(await host.bundle('sales')).toBeUndefined());
});

test('replicas that share a history agree on a refusal and on its approval, which is for that content alone', async () => {
  const shared = tempFolder({ 'sales.zip': sales('1.0.0') });
  const config = { ...refusing, history: { folder: tempFolder() } };
  const start = () => startHost({ config, args: ['--extensions', shared] });
  const first = await start();
  const drop = (content) => first.drop(`../../${shared.split(/[\\/]/).at(-1)}/sales.zip`, content);
  await answerOf(first, 'sales');
  drop(sales('1.1.0', 'customer'));
  await isHeld(first);
  await first.get('/api/bundles/sales/history');
  const second = await start();
  expect(await second.bundle('sales')).toMatchObject({
    version: '1.0.0',
    error: expect.stringMatching(HELD),
    awaitsApproval: true,
  });

  expect(await plugbay(['approve', 'sales', '--url', first.url])).toMatchObject({
    code: 0,
    stdout: expect.stringContaining('and live'),
  });
  expect(await answerOf(first, 'sales')).toBe('1.1.0');
  await answersWith(second, 'sales', '1.1.0');
  expect((await second.get('/api/bundles/sales/history')).body.versions[0]).toMatchObject({
    by: expect.any(String),
    running: true,
  });
  drop(sales('1.2.0', 'client'));
  await eventually(async () => expect((await first.bundle('sales')).error).toMatch(/"customer" of "sales" is gone/));
});

test('replicas that share only their folder end on one version, after an edit, an approval or a new start', async () => {
  const xml = (input) => descriptionXml('x', { transport: 'base', inputs: [input] });
  const files = { 'base.zip': sales('1.0.0', 'text', 'base'), 'sales.zip': sales('1.0.0'), 'x.xml': xml('text') };
  const shared = tempFolder(files);
  const start = () => startHost({ config: refusing, args: ['--extensions', shared] });
  const [first, second] = await Promise.all([start(), start()]);
  const drop = (name, content) => first.drop(`../../${path.basename(shared)}/${name}`, content);

  // Only the first knows of callers, so the second takes both edits.
  await Promise.all([answerOf(first, 'sales'), answerOf(first, 'x')]);
  drop('sales.zip', sales('1.1.0', 'customer'));
  drop('x.xml', xml('customer'));
  for (const host of [first, second]) await answersWith(host, 'sales', '1.1.0');
  await eventually(() => first.outputs('x', { customer: 'taken' }));

  drop('sales.zip', sales('1.2.0', 'client'));
  for (const host of [first, second])
    await eventually(async () => expect(await host.bundle('sales')).toMatchObject({ awaitsApproval: true }));
  await second.post('/api/bundles/sales/approve');
  await answersWith(first, 'sales', '1.2.0');

  await second.stop();
  drop('sales.zip', sales('1.3.0', 'buyer'));
  await eventually(() => expect(fs.readdirSync(path.join(shared, '.held'))).toHaveLength(1));
  expect(await first.bundle('sales')).toMatchObject({ version: '1.2.0', awaitsApproval: true });
  for (const host of [await start(), first]) await answersWith(host, 'sales', '1.3.0');
  await eventually(() => expect(fs.readdirSync(shared)).not.toContain('.held'));
});

test('under "*" a loose file is held back too, also if it changed while the host was down, until it is approved', async () => {
  const xml = (input) => descriptionXml('x', { transport: 'sales', inputs: [input] });
  const first = await startHost({ files: { 'sales.zip': sales('1.0.0'), 'x.xml': xml('text') }, config: refusing });
  await answerOf(first, 'x');
  await first.stop();
  const host = await startHost({ home: first.home, files: { 'x.xml': xml('customer') }, config: refusing });
  const message = expect.stringMatching(/^extensions\/x\.xml is held back: the input "text" of "x" is gone/);
  expect(await host.problems()).toEqual([
    { code: 'BREAKS_CALLERS', location: 'extensions/x.xml', message, heldBack: true, awaitsApproval: true },
  ]);
  expect(await answerOf(host, 'x', 'still taken')).toBe('1.0.0');
  expect((await host.post('/api/bundles/x.xml/approve')).body).toMatchObject({ live: true });
  expect(await host.outputs('x', { customer: 'now taken' })).toEqual({ answer: '1.0.0' });
});
