import { answerOf, answersWith, logLines, serviceBundle } from '../support/bundles.js';
import { inFolder, zipOf } from '../support/folders.js';
import { startHost } from '../support/host.js';
import { eventually } from '../support/wait.js';

test("what a bundle writes to the console is in the log under the bundle's name, also from a child process", async () => {
  const talker = (name) =>
    inFolder(name, serviceBundle(name, "console.log('%d said', 1, { a: 2 }); console.error('two\\nlines');"));
  const host = await startHost({
    files: { ...talker('here'), ...talker('apart') },
    config: { bundles: { apart: { isolation: 'process' } } },
  });
  for (const bundle of ['here', 'apart']) {
    await answerOf(host, bundle);
    await eventually(() =>
      expect(logLines(host).filter((line) => line.bundle === bundle && /said|lines/.test(line.msg))).toMatchObject([
        { level: 'info', msg: '1 said { a: 2 }' },
        { level: 'error', msg: 'two\nlines' },
      ]),
    );
  }
});

test('a server that a retired generation left listening is reported, and one that it closed is not', async () => {
  const members = `
    left = net.createServer(); closed = net.createServer();
    async activate() { for (const each of [this.left, this.closed]) await once(each.listen(0, '127.0.0.1'), 'listening'); }
    deactivate() { this.closed.close(); }`;
  const top = "import net from 'node:net'; import { once } from 'node:events';";
  const version = (word) =>
    zipOf(serviceBundle('b', `return text ? '${word}' : this.left.address().port;`, { members, top }));
  const host = await startHost({ files: { 'b.zip': version('old') } });
  const port = await answerOf(host, 'b');
  host.drop('b.zip', version('new'));
  await answersWith(host, 'b', 'new', 'word');
  await eventually(() =>
    expect(logLines(host).filter(({ msg }) => msg.includes('left a server'))).toMatchObject([
      { level: 'warn', bundle: 'b', msg: expect.stringContaining(`port ${port},`) },
    ]),
  );
});

test('a bundle that ends the host is named in its last line', async () => {
  const host = await startHost({ files: inFolder('quitter', serviceBundle('quitter', 'process.exit(3);')) });
  await expect(host.invoke('quitter')).rejects.toThrow();
  await eventually(() =>
    expect(logLines(host).at(-1)).toMatchObject({
      level: 'error',
      bundle: 'quitter',
      msg: expect.stringContaining('process.exit(3)'),
      stack: expect.stringContaining('quitter/main.ts:'),
    }),
  );
});
