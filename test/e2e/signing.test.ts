import fs from 'node:fs';
import path from 'node:path';
import { unzipSync } from 'fflate';
import { inFolder, projectRoot, tempFolder, writeFiles, zipOf } from '../support/folders.js';
import { plugbay, startHost } from '../support/host.js';
import { eventually } from '../support/wait.js';

const service = (id, word) => `import { defineService } from 'plugbay/sdk';
  export default defineService({ id: '${id}', outputs: { word: 'string' }, run: () => ({ word: '${word}' }) });`;
const bundle = (word) => ({
  'package.json': JSON.stringify({
    name: '@acme/signed',
    version: '1.0.0',
    plugbay: { components: [{ name: 'signed', module: 'main.ts', provides: ['IServiceTransport'] }] },
  }),
  'main.ts': service('signed', word),
});

test('with trustedKeys, a signed bundle runs, and stays when an unsigned or altered one replaces it', async () => {
  const home = tempFolder(inFolder('source', bundle('one')));
  const run = (...args) => plugbay(args, { cwd: home });
  expect((await run('keygen', 'keys/acme')).code).toBe(0);
  expect(fs.statSync(path.join(home, 'keys/acme.key')).mode & 0o077).toBe(0);
  expect(await run('keygen', 'keys/acme')).toMatchObject({ code: 1, stderr: expect.stringMatching(/already exists/) });
  expect(await run('pack', 'source', '--sign', 'keys/acme.pub')).toMatchObject({
    code: 1,
    stderr: expect.stringMatching(/not an Ed25519 private key/),
  });
  expect((await run('pack', 'source', '--sign', 'keys/acme.key')).stdout).toMatch(/acme-signed-1\.0\.0\.zip.*signed/);

  const signed = fs.readFileSync(path.join(home, 'acme-signed-1.0.0.zip'));
  const config = { trustedKeys: ['keys/acme.pub'] };
  const host = await startHost({
    home,
    config,
    files: { 'b.zip': signed, 'loose.service.ts': service('loose', 'loose') },
  });
  const isRefused = (cause) =>
    eventually(async () =>
      expect((await host.problems()).map(({ message }) => message)).toContainEqual(expect.stringMatching(cause)),
    );
  await isRefused(/loose\.service\.ts.*allowUnsignedFiles/);
  for (const [files, cause] of [
    [bundle('unsigned'), /b\.zip: it is not signed/],
    [{ ...unzipSync(signed), 'main.ts': service('signed', 'altered') }, /"main\.ts" was changed/],
  ]) {
    host.drop('b.zip', zipOf(files));
    await isRefused(cause);
    expect(await host.outputs('signed')).toEqual({ word: 'one' });
  }

  writeFiles(home, inFolder('source', bundle('two')));
  await run('pack', 'source', '--sign', 'keys/acme.key', '--out', 'extensions/b.zip');
  await eventually(async () => expect(await host.outputs('signed')).toEqual({ word: 'two' }));
  host.configure({ ...config, allowUnsignedFiles: true });
  await eventually(async () => expect(await host.outputs('loose')).toEqual({ word: 'loose' }));
  expect(await host.problems()).toEqual([]);
});

// Never make this fixture again: it stands for the archives that users have already signed.
test('an archive that was packed and signed in format 1 still runs', async () => {
  const fixture = path.join(projectRoot, 'test/framework/sources/signed-format-1');
  const host = await startHost({
    config: { trustedKeys: [`${fixture}.pub`] },
    files: { 'old.zip': fs.readFileSync(`${fixture}.zip`) },
  });
  expect(await host.outputs('format-1')).toEqual({ word: 'compiled in, external' });
});
