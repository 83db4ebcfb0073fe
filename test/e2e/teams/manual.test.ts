import { spawn } from 'node:child_process';
import fs from 'node:fs';
import path from 'node:path';
import { afterTest } from '../../support/cleanup.js';
import { zipOf } from '../../support/folders.js';
import { plugbayBin, startHost } from '../../support/host.js';
import { examplesOn, runStep, stepsIn } from '../../support/manual.js';
import { describeSandbox } from '../../support/sandbox.js';
import { eventually } from '../../support/wait.js';
import { release, startSharedHost, tokenOf } from './shared-host.js';

const PAGE = 'reference/sharing-a-host.md';

describeSandbox('"Sharing a host"', () => {
  test('works as it is written', async () => {
    const tokens = { OPS_TOKEN: tokenOf('ops'), SALES_TOKEN: tokenOf('sales'), SHOP_TOKEN: tokenOf('shop') };
    const host = await startHost({ config: examplesOn(PAGE, 'yaml')[0], env: tokens });
    fs.writeFileSync(path.join(host.home, 'sales-contacts.xml'), examplesOn(PAGE, 'xml')[0]);
    const env = {
      ...process.env,
      ...tokens,
      PLUGBAY_URL: host.url,
      PLUGBAY_TOKEN: tokens.SALES_TOKEN,
      npm_config_update_notifier: 'false',
    };
    const steps = examplesOn(PAGE, 'console').flatMap(stepsIn);
    expect(steps.length).toBeGreaterThan(10);
    for (const step of steps) await runStep(step, { cwd: host.home, env });
    expect(fs.readdirSync(host.extensions)).toEqual([]);
  });
});

test('"logs --follow" prints each new line once', async () => {
  const host = await startSharedHost({
    files: { 'sales.zip': zipOf(release('sales', '1.0.0', { body: 'console.log(text);' })) },
  });
  const child = spawn(process.execPath, [
    plugbayBin,
    'logs',
    'sales',
    '--follow',
    '--url',
    host.url,
    '--token',
    tokenOf('sam'),
  ]);
  afterTest(() => child.kill());
  let output = '';
  child.stdout.on('data', (text) => (output += text));
  for (const word of ['first', 'second']) {
    await host.answer('sales', word);
    await eventually(() => expect(output).toContain(word));
  }
  expect(output.match(/first|second/g)).toEqual(['first', 'second']);
});
