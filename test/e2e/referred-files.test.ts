import { answerOf, answersWith, serviceBundle } from '../support/bundles.js';
import { zipOf } from '../support/folders.js';
import { startHost } from '../support/host.js';
import { eventually } from '../support/wait.js';

/** Installs the .txt files that say "see PATH", and answers with the text of the files that they name. */
const seeBundle = (version) =>
  zipOf(
    serviceBundle('see', `return '${version}: ' + [...this.texts.values()].join();`, {
      version: `${version}.0.0`,
      component: { provides: ['IServiceTransport', 'IArtifactInstaller'] },
      members: `texts = new Map();
        getPatterns() { return ['*.txt']; }
        recognizes(name: string, bytes: any) { return Buffer.from(bytes).toString().startsWith('see '); }
        async install({ location, bytes, folderName, readFile }: any) {
          const path = Buffer.from(bytes).toString().slice(4);
          const other = await readFile(path);
          if (!other) throw new Error(path + ' is missing');
          this.texts.set(location, folderName + ' ' + Buffer.from(other));
        }
        uninstall(location: string) { this.texts.delete(location); }`,
    }),
  );

test.each(['none', 'process'])(
  'an installer follows the files that a file refers to (isolation: %s)',
  async (isolation) => {
    const files = { 'see.zip': seeBundle(1), 'a/main.txt': 'see ../b/c/part.txt', 'notes.txt': 'not for the host' };
    const host = await startHost({ files, config: { bundles: { see: { isolation } } } });
    const refusedWith = (pattern) =>
      eventually(async () =>
        expect(await host.problems()).toEqual([
          { code: 'REFUSED', location: 'extensions/a/main.txt', message: expect.stringMatching(pattern) },
        ]),
      );
    await refusedWith(/part.txt is missing/);
    host.drop('b/c/part.txt', 'one');
    await answersWith(host, 'see', '1: a one');
    host.drop('b/c/part.txt', 'two');
    await answersWith(host, 'see', '1: a two');
    expect(await host.problems()).toEqual([]);

    host.remove('b/c/part.txt');
    await refusedWith(/part.txt is missing/);
    host.drop('see.zip', seeBundle(2));
    await answersWith(host, 'see', '2: a two');

    host.drop('a/main.txt', 'see ../../plugbay.yaml');
    await refusedWith(/leaves the watched folder/);
    host.drop('a/main.txt', 'no longer recognized');
    await refusedWith(/is missing/);
    expect(await answerOf(host, 'see')).toBe('2: a two');
  },
);
