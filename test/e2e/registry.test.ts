import {
  answerOf,
  answersWith,
  componentBundle,
  descriptionXml,
  field,
  refusal,
  serviceBundle,
} from '../support/bundles.js';
import { inFolder, zipOf } from '../support/folders.js';
import { startHost } from '../support/host.js';
import { eventually } from '../support/wait.js';

const DESCRIBE = `const describe = (id: string, transportId: string) =>
  ({ id, transportId, inbound: { parameters: [{ id: 'text' }] }, outbound: { parameters: [{ id: 'answer' }] } });`;
const registry = field('registry', 'IServiceDescriptionRegistry');

/** An installer that makes a service of each line of a .lines file. Its transport has a new id in each version. */
const linesBundle = (version, more = '') =>
  componentBundle(
    'lines',
    `registry: any;
    getId() { return 'lines-${version}'; }
    run(call: any) { return { parameters: { answer: call.description.id + ' ${version}' } }; }
    getPatterns() { return ['*.lines']; }
    install({ location, name, bytes }: any) {
      const lines = Buffer.from(bytes).toString().split('\\n');
      return this.registry.set(location, {
        group: { id: name.split('.')[0], name: { en: 'Lines', de: 'Zeilen' } },
        descriptions: lines.filter((line) => !/^[!?]/.test(line)).map((line) => describe(line, this.getId())),
        problems: lines.filter((line) => line[0] === '!'),
        unavailable: lines.find((line) => line[0] === '?'),
      });
    }
    uninstall(location: string) { return this.registry.delete(location); }
    ${more}`,
    {
      version: `${version}.0.0`,
      top: DESCRIBE,
      component: { provides: ['IServiceTransport', 'IArtifactInstaller'], references: [registry] },
    },
  );

describe.each(['none', 'process'])('with isolation: %s', (isolation) => {
  const config = { bundles: { '*': { isolation: 'none' }, lines: { isolation } } };

  test('registered descriptions are listed in their group, follow their file, and go with their bundle', async () => {
    const host = await startHost({ files: { 'lines.zip': zipOf(linesBundle(1)), 'crm.lines': 'a\nb\n!no c' }, config });
    expect(await host.serviceIds('?group=crm')).toEqual(['a', 'b']);
    expect((await host.get('/api/groups?locale=de')).body.groups).toContainEqual({
      id: 'crm',
      name: 'Zeilen',
      serviceCount: 2,
    });
    expect(await host.problems()).toEqual([{ code: 'LEFT_OUT', location: 'extensions/crm.lines', message: '!no c' }]);

    host.drop('crm.lines', 'b\nb');
    await eventually(async () => expect(JSON.stringify(await host.problems())).toMatch(/two have the id \\"b\\"/));
    expect(await answerOf(host, 'a')).toBe('a 1');

    host.drop('crm.lines', 'b\n?Its server is away.');
    await eventually(async () => expect(JSON.stringify(await host.problems())).toMatch(/is held back.*is away/));
    expect(await answerOf(host, 'a')).toBe('a 1');

    host.drop('crm.lines', 'c\n?Its server is away.');
    await eventually(async () =>
      expect(await host.invoke('c')).toMatchObject(refusal(503, 'SERVICE_UNAVAILABLE', /is away/)),
    );
    expect((await host.invoke('a')).status).toBe(404);

    host.drop('erp.lines', 'e');
    host.remove('crm.lines');
    await answersWith(host, 'e', 'e 1');
    await eventually(async () => expect((await host.invoke('c')).status).toBe(404));
    host.remove('lines.zip');
    await eventually(async () => expect((await host.invoke('e')).status).toBe(404));
  });

  test('an update of the bundle leaves no gap, and a failed one leaves nothing behind', async () => {
    const host = await startHost({ files: { 'lines.zip': zipOf(linesBundle(1)), 'crm.lines': 'a' }, config });
    for (const version of [2, 3, 4]) {
      host.drop('lines.zip', zipOf(linesBundle(version)));
      while ((await answerOf(host, 'a')) !== `a ${version}`);
    }
    const failing = `async activate() {
      await this.registry.set('stray', { descriptions: [describe('stray', 'lines-4')] });
      throw new Error('broken');
    }`;
    host.drop('lines.zip', zipOf(linesBundle(5, failing)));
    while (!(await host.bundle('lines')).error) expect(await answerOf(host, 'a')).toBe('a 4');
    expect((await host.invoke('stray')).status).toBe(404);
  });
});

test("a file's description beats a registered one with its id, and the loser is listed", async () => {
  const host = await startHost({
    files: {
      'lines.zip': zipOf(linesBundle(1)),
      'crm.lines': 'a',
      'a.xml': descriptionXml('a', { transport: 'mine' }),
      ...inFolder('mine', serviceBundle('mine', "return 'from the file';")),
    },
  });
  expect(await answerOf(host, 'a')).toBe('from the file');
  expect(await host.serviceIds('?group=crm')).toEqual([]);
  expect((await host.problems()).map(({ message }) => message)).toEqual([
    expect.stringMatching(/crm\.lines.*"a" is not used.*a\.xml/),
  ]);
});
