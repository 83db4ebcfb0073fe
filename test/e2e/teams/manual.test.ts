import { exec, spawn } from 'node:child_process';
import fs from 'node:fs';
import path from 'node:path';
import { promisify } from 'node:util';
import { afterTest } from '../../support/cleanup.js';
import { zipOf } from '../../support/folders.js';
import { plugbayBin, startHost } from '../../support/host.js';
import { examplesOn } from '../../support/manual.js';
import { eventually } from '../../support/wait.js';
import { release, startSharedHost, tokenOf } from './shared-host.js';

const PAGE = 'sharing-a-host.md';

/** A line of output as the page shows it, where "…" stands for whatever differs from run to run. */
const shownAs = (line) => new RegExp(line.replace(/[.*+?^${}()|[\]\\]/g, '\\$&').replaceAll('…', '.*'));

test('"Sharing a host" works as it is written', async () => {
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
  const steps = examplesOn(PAGE, 'console').flatMap((block) => block.split(/^\$ /m).slice(1));
  expect(steps.length).toBeGreaterThan(10);
  for (const step of steps) {
    const [command, ...expected] = step.trim().split('\n');
    const runnable = command.replace(/^npx plugbay/, () => `"${process.execPath}" "${plugbayBin}"`);
    const { stdout, stderr } = await promisify(exec)(runnable, { cwd: host.home, env });
    for (const line of expected) expect(stdout + stderr).toMatch(shownAs(line));
  }
  expect(fs.readdirSync(host.extensions)).toEqual([]);
}, 120_000);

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
