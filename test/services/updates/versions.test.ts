import fs from 'node:fs';
import path from 'node:path';
import { jest } from '@jest/globals';
import { fileInMemory, locationOf } from '../../../host/framework/index.js';
import { RunningHost } from '../../../host/running-host.js';
import { descriptionXml } from '../../support/bundles.js';
import { afterTest } from '../../support/cleanup.js';
import { tempFolder } from '../../support/folders.js';
import { eventually } from '../../support/wait.js';

const xml = (input) => descriptionXml('x', { inputs: [input] });

test('replicas are asked nothing about a deployment that is being refused', async () => {
  const extensions = tempFolder({ 'x.xml': xml('text') });
  const config = { bundles: { '*': { enabled: false } } };
  const provide = [{ interface: 'IServiceTransport', service: { getId: () => 'x', run: () => ({ parameters: {} }) } }];
  const host = new RunningHost({ extensions, data: tempFolder(), config, provide, log: () => {} });
  afterTest(() => host.close());
  await host.start();
  const { framework, usage } = host.layer;
  usage.record('x', 'ada', false, Date.now());

  const file = path.join(extensions, 'x.xml');
  const overlay = { bundles: [], files: [fileInMemory(extensions, file, Buffer.from(xml('customer')))], removed: [] };
  const subjects = [{ kind: 'file', name: locationOf(file) }];
  // A proposal stands until this function ends, so the host's next look at its replicas falls within it.
  await framework.propose(overlay, { subjects, proposer: { by: 'root', allowBreaking: false } }, async (verdicts) => {
    expect(verdicts[0].objection.code).toBe('BREAKS_CALLERS');
    const looks = jest.spyOn(framework.history, 'compareWithReplicas');
    await eventually(() => expect(looks).toHaveBeenCalled());
    await looks.mock.results[0].value;
  });
  expect(fs.readdirSync(extensions)).toEqual(['x.xml']);
});
