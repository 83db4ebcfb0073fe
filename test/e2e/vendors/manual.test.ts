import fs from 'node:fs';
import path from 'node:path';
import { tempFolder } from '../../support/folders.js';
import { plugbay, startHost } from '../../support/host.js';
import { underLoad } from '../../support/load.js';
import { examplesOn, runStep } from '../../support/manual.js';
import { npmWith, startRegistry } from '../../support/registry.js';
import { describeSandbox } from '../../support/sandbox.js';
import { webServer } from '../../support/servers.js';
import { eventually } from '../../support/wait.js';

describeSandbox('Publishing and installing', () => {
  test('the page works as it is written, and two instances answer all along with their own settings and logins', async () => {
    const crm = await webServer(({ url, headers }) => ({
      body: JSON.stringify({
        name: `${url} ${Object.values(headers)
          .join()
          .match(/key-of-\w+/)[0]
          .slice(7)}`,
      }),
    }));
    const secrets = { CRM_URL: crm.url, LIVE_KEY: 'key-of-live', TRIAL_KEY: 'key-of-trial' };
    const [registry, host] = await Promise.all([startRegistry(), startHost({ env: secrets })]);
    const env = { ...process.env, ...npmWith(registry.npmrc), PLUGBAY_URL: host.url };
    const folders = { vendor: tempFolder(), customer: host.home };
    const run = async (block) => {
      for (const [, who, step] of block.matchAll(/^(vendor|customer)\$ ([^]*?)(?=^\w+\$ |(?![^]))/gm)) {
        const once = () => runStep(step, { cwd: folders[who], env });
        await (/^npx plugbay (call|bundles|history)/.test(step) ? eventually(once) : once());
      }
    };
    const [publish, install, use, publishAgain, upgrade, remove, ...others] = examplesOn('vendors.md', 'console');
    expect(others).toEqual([]);

    await run(publish);
    await run(install);
    await eventually(async () =>
      expect(await host.bundle('@acme/crm')).toMatchObject({
        state: 'waiting',
        confined: true,
        license: 'MIT',
        signer: expect.stringMatching(/^[\da-f]{16}$/),
      }),
    );
    expect((await host.get('/api/bundles/%40acme%2Fcrm/readme')).body.text).toMatch(/^# Crm/);
    host.configure(examplesOn('vendors.md', 'yaml')[0]);
    await run(use);
    await run(publishAgain);

    const calls = ['live', 'trial'].flatMap((instance) => [
      [`${instance}_crm.greet`, { name: instance }],
      [`${instance}_crm.customer`, { number: 7 }],
    ]);
    let turn = 0;
    const call = async (agent) => {
      const [id, inputs] = calls[turn++ % calls.length];
      const { status, body, text } = await host.invoke(id, inputs, { agent });
      return `${id}: ${status === 200 ? Object.values(body.outputs) : text}`;
    };
    expect(Object.keys(await underLoad(2, call, () => run(upgrade))).sort()).toEqual([
      'live_crm.customer: /live/customers/7 live',
      'live_crm.greet: Hello, live!',
      'trial_crm.customer: /trial/customers/7 trial',
      'trial_crm.greet: Hi, trial!',
    ]);
    expect(await host.bundle('@acme/crm')).toMatchObject({ version: '1.0.0', confined: true });
    expect(fs.readdirSync(path.join(host.extensions, 'sandbox'))).toEqual(['@acme+crm.tgz']);

    // What ran in the sandbox comes back there, also after its removal.
    await run(remove);
    await eventually(async () => expect(await host.bundle('@acme/crm')).toBeUndefined());
    expect((await host.post('/api/bundles/%40acme%2Fcrm/rollback')).body).toMatchObject({
      confined: true,
      location: 'extensions/sandbox/@acme+crm.tgz',
    });

    expect((await plugbay(['search'], { env })).stdout).toContain('@acme/crm  1.1.0');
    const stranger = npmWith(`registry=${registry.url}/`);
    expect(await plugbay(['install', '@acme/crm'], { cwd: folders.vendor, env: stranger })).toMatchObject({
      code: 1,
      stderr: expect.stringContaining('npm login'),
    });
    await registry.stop();
    for (const command of [['outdated'], ['search', 'crm']])
      expect(await plugbay(command, { cwd: host.home, env })).toEqual({
        code: 1,
        stdout: '',
        stderr: expect.stringMatching(/ECONNREFUSED.*Check that the registry is up/),
      });
  }, 240_000);
});
