import fs from 'node:fs';
import path from 'node:path';
import { answerOf, answersWith, componentBundle, descriptionXml, field, refusal } from '../support/bundles.js';
import { inFolder, tempFolder, zipOf } from '../support/folders.js';
import { plugbay, startHost } from '../support/host.js';
import { underLoad } from '../support/load.js';
import { eventually } from '../support/wait.js';
import { release, sharedConfig, startSharedHost } from './teams/shared-host.js';

/**
 * A reader of .words files, each line of which is a service that answers with its word. `see FILE` takes the word from
 * a file, `at NAME` from a connection, and `> ID` says that it uses a service. Its transport's id is new in each version.
 */
const wordsBundle = (version = 1, { name = 'words', change = '' } = {}) =>
  componentBundle(
    name,
    `getId() { return '${name}-${version}'; }
    run({ description }: any) { return { parameters: { answer: description.name.en + ' ${version}' } }; }
    getPatterns() { return ['*.words']; }
    async read({ location, bytes, readFile }: any, { getConnection }: any) {
      const [descriptions, uses]: any[] = [[], []];
      for (const [at, line] of Buffer.from(bytes).toString().split('\\n').entries()) {
        const [id, word, from] = line.split(' ');
        if (!word) throw new (await import('plugbay/sdk')).SourceError(location, at + 1, 'the word is missing.');
        if (id === '>') uses.push(word);
        else descriptions.push({
          id, transportId: this.getId(), inbound: { parameters: [{ id: 'text' }] }, outbound: { parameters: [{ id: 'answer' }] },
          name: word === 'see' ? Buffer.from(await readFile(from)).toString() : word === 'at' ? (await getConnection(from)).url : word,
        });
      }
      const result: any = { descriptions, uses };
      ${change}
      return result;
    }`,
    { version: `${version}.0.0`, component: { provides: ['IServiceTransport', 'IArtifactReader'] } },
  );

const listing = (name, files, version = '1.0.0') => ({
  'package.json': JSON.stringify({ name, version, plugbay: { catalog: { descriptions: ['*.words'] } } }),
  ...files,
});
const hasProblems = (host, ...problems) =>
  eventually(async () => expect(await host.problems()).toMatchObject(problems));
const saying = (code, pattern) => ({ code, message: expect.stringMatching(pattern) });

test.each(['none', 'process'])(
  "a bundle's reader makes services of loose and bundled files, and its update leaves no gap (isolation: %s)",
  async (isolation) => {
    const config = (url) => ({ bundles: { words: { isolation } }, connections: { far: { url } } });
    const files = {
      'words.zip': zipOf(wordsBundle()),
      'a.words': 'a loose\nc at far',
      'b.zip': zipOf(listing('b', { 'b.words': 'b see part.txt', 'part.txt': 'bundled' })),
    };
    const host = await startHost({ files, config: config('one') });
    expect(await Promise.all(['a', 'b', 'c'].map((id) => answerOf(host, id)))).toEqual([
      'loose 1',
      'bundled 1',
      'one 1',
    ]);
    host.configure(config('two'));
    await answersWith(host, 'c', 'two 1');

    host.drop('a.words', 'a edited\nc');
    host.drop('b.zip', zipOf(listing('b', { 'b.words': 'b' }, '1.1.0')));
    await hasProblems(host, saying('REFUSED', /a\.words:2: the word is missing/));
    await eventually(async () =>
      expect((await host.bundle('b')).error).toMatch(/b\.zip\/b\.words:1: the word is missing/),
    );
    const call = async (agent) =>
      `${await answerOf(host, 'a', '', { agent })},${await answerOf(host, 'b', '', { agent })}`;
    const tally = await underLoad(2, call, async () => {
      host.drop('words.zip', zipOf(wordsBundle(2)));
      await answersWith(host, 'b', 'bundled 2');
    });
    expect(['loose 1,bundled 1', 'loose 1,bundled 2', 'loose 2,bundled 2']).toEqual(
      expect.arrayContaining(Object.keys(tally)),
    );

    await host.post('/api/bundles/words/stop');
    expect([(await host.invoke('a')).status, (await host.invoke('b')).status]).toEqual([404, 404]);
    await host.post('/api/bundles/words/start');
    await answersWith(host, 'a', 'loose 2');
  },
);

test('a bundle waits for the reader of its files, or brings that itself', async () => {
  const own = wordsBundle();
  const manifest = JSON.parse(own['package.json']);
  manifest.plugbay.catalog = { descriptions: ['own.words'] };
  const host = await startHost({ files: { 'b.zip': zipOf(listing('b', { 'b.words': 'b bundled' })) } });
  expect(await host.bundle('b')).toMatchObject({
    state: 'failed',
    error: expect.stringMatching(/b\.words: no reader takes/),
  });
  host.drop('words.zip', zipOf({ ...own, 'package.json': JSON.stringify(manifest), 'own.words': 'own mine' }));
  await answersWith(host, 'b', 'bundled 1');
  await answersWith(host, 'own', 'mine 1');
});

test('an update of a reader that refuses a running file is held back, also after a restart', async () => {
  const first = await startHost({ files: { 'words.zip': zipOf(wordsBundle()), 'a.words': 'a one' } });
  const isHeld = async (host) =>
    expect((await host.bundle('words')).error).toMatch(/refuses a file.*"uses" is not a list/);
  first.drop('words.zip', zipOf(wordsBundle(2, { change: "result.uses = 'other';" })));
  await eventually(() => isHeld(first));
  await first.stop();
  const host = await startHost({ home: first.home });
  await eventually(() => isHeld(host));
  expect(await answerOf(host, 'a')).toBe('one 1');
});

test("a team's reader cannot give a running file the name of another team's service", async () => {
  const reader = (version, change) => wordsBundle(version, { name: 'sales-words', change });
  const files = { 'sales-words.zip': zipOf(reader(1)), 'sales.words': 'sales one' };
  const host = await startSharedHost({ files });
  expect(await host.deploy('sales-words', reader(2, "descriptions[0].id = 'crm';"))).toMatchObject(
    refusal(422, 'DEPLOY_REFUSED', /"crm" belongs to the team "crm"/),
  );
  expect([await host.answer('sales'), await host.answer('crm')]).toEqual(['one 1', 'SERVICE_NOT_FOUND']);
});

test('a bundle that its own reader refuses passes a dry run, and starts once its connection is there', async () => {
  const own = wordsBundle(1, { name: 'sales-words' });
  const manifest = JSON.parse(own['package.json']);
  manifest.plugbay.catalog = { descriptions: ['own.words'] };
  const files = { ...own, 'package.json': JSON.stringify(manifest), 'own.words': 'sales at sales' };
  const host = await startSharedHost();
  expect((await host.deploy('sales-words', files, { query: '?dryRun' })).status).toBe(200);
  host.drop('own.zip', zipOf(files));
  await eventually(async () =>
    expect((await host.read('bundles', 'root')).bundles).toContainEqual(expect.objectContaining({ state: 'failed' })),
  );
  host.configure(sharedConfig({ connections: { sales: { url: 'far' } } }));
  await eventually(async () => expect(await host.answer('sales')).toBe('far 1'));
});

test('a rollback neither brings back a file that makes services, nor overwrites one that is no longer its own', async () => {
  const files = { 'words.zip': zipOf(wordsBundle()), 'sales.words': 'sales see crm.words', 'crm.words': 'crm one' };
  const host = await startSharedHost({ files });
  await host.deployFile('sales.words', 'sales alone');
  await host.deployFile('crm.words', 'crm two', { user: 'cat' });
  expect(await host.rollBack('files/sales.words')).toMatchObject(refusal(422, 'DEPLOY_REFUSED', /no longer its own/));
  await host.undeploy('files/crm.words', { user: 'cat' });
  expect(await host.rollBack('files/sales.words')).toMatchObject(refusal(409, 'CONFLICT', /services of its own/));
  expect(host.files()).toEqual(['sales.words', 'words.zip']);
});

test('a file that is held back follows a connection that changes by itself, and outlives a refused rollback', async () => {
  const config = (connections) => sharedConfig({ connections });
  const files = {
    'words.zip': zipOf(wordsBundle(1, { change: "if (descriptions[0].name === 'bad') throw new Error('no');" })),
    'sales.words': 'sales at sales',
  };
  const host = await startSharedHost({ files, config: { connections: { sales: { url: 'one' } } } });
  const checkOut = (url) =>
    host.inOneStep(() => {
      host.drop('sales.words', 'typo');
      host.configure(config({ sales: { url } }));
    });
  const problems = async () => (await host.read('bundles', 'root')).problems;
  checkOut('bad');
  await eventually(async () => expect(await problems()).toMatchObject([saying('REFUSED', /without the settings/)]));
  const [{ id }] = (await host.read('bundles/sales.words/history', 'root')).versions;
  expect((await host.rollBack('files/sales.words', { id })).status).toBe(422);
  expect(await host.answer('sales')).toBe('one 1');
  checkOut('rotated');
  await eventually(async () => expect(await host.answer('sales')).toBe('rotated 1'));
});

test("an installer's late set for one file does not go with the file that it is installing then", async () => {
  const installer = componentBundle(
    'late',
    `registry: any;
    getPatterns() { return ['*.late']; }
    set(location: string, id: string) { return this.registry.set(location, { descriptions: [{ id, transportId: 'none' }] }); }
    async install({ name, location }: any) {
      if (name === 'b.late') await Promise.all([this.set(location, 'b'), this.set(location.replace(name, 'a.late'), 'a')]);
    }
    uninstall(location: string) { return this.registry.delete(location); }`,
    { component: { provides: ['IArtifactInstaller'], references: [field('registry', 'IServiceDescriptionRegistry')] } },
  );
  const host = await startHost({ files: { 'late.zip': zipOf(installer), 'a.late': '' } });
  const statuses = () => Promise.all(['a', 'b'].map(async (id) => (await host.invoke(id)).status));
  host.drop('b.late', '');
  await eventually(async () => expect(await statuses()).toEqual([503, 503]));
  host.remove('b.late');
  await eventually(async () => expect(await statuses()).toEqual([503, 404]));
});

test('an edit that takes away a service which another file uses is held back until both change', async () => {
  const files = { 'words.zip': zipOf(wordsBundle()), 'source.words': 'old one', 'view.words': 'view one\n> old' };
  const host = await startHost({ files });
  host.drop('source.words', 'new two');
  await hasProblems(host, saying('HELD_BACK', /take away the service "old", which "view" uses/));
  host.drop('view.words', 'view two\n> new');
  await answersWith(host, 'view', 'two 1');
  expect([await answerOf(host, 'new'), await host.problems()]).toEqual(['two 1', []]);
});

test('a copy beside a running file never takes over, whatever its name, and not after a restart either', async () => {
  const first = await startHost({ files: { 'words.zip': zipOf(wordsBundle()), 'a.v2.words': 'a current' } });
  first.drop('a.words', 'a stale\nextra stale');
  await hasProblems(first, saying('NAME_TAKEN', /a\.words: it is not used, because extensions\/a\.v2\.words has/));
  await first.stop();
  const host = await startHost({ home: first.home });
  expect([await answerOf(host, 'a'), (await host.invoke('extra')).status]).toEqual(['current 1', 404]);
  host.remove('a.v2.words');
  await answersWith(host, 'a', 'stale 1');
});

test("check and diff read a bundle's kind of file only when they are told to start that bundle", async () => {
  const cwd = tempFolder({
    ...inFolder('reader', wordsBundle()),
    ...inFolder('b', listing('b', { 'b.words': 'b one\nc' })),
    'old.words': 'a one\nb one',
    'new.words': 'a one',
  });
  const run = (...args) => plugbay([...args, '--json'], { cwd }).then(({ stdout }) => JSON.parse(stdout));
  expect(await run('check', 'b')).toMatchObject({
    errors: [],
    warnings: [{ message: expect.stringContaining('--reader') }],
  });
  expect((await run('check', 'b', '--reader', 'reader')).errors).toMatchObject([{ file: 'b/b.words', line: 2 }]);
  expect((await run('diff', 'old.words', 'new.words', '--reader', 'reader')).changes).toMatchObject([
    { serviceId: 'b', breaking: true },
  ]);
});

test('a dry run uses the readers that run, and a rollback brings back the files that went with a version', async () => {
  const files = {
    'words.zip': zipOf(wordsBundle()),
    'sales.words': 'sales see parts/word.txt',
    'parts/word.txt': 'one',
  };
  const host = await startSharedHost({ files });
  const dry = { query: '?dryRun' };
  expect((await host.deployFile('sales-b.words', 'sales-b two', dry)).body.services).toEqual(['sales-b']);
  expect(await host.deployFile('sales-b.words', 'sales two', dry)).toMatchObject(
    refusal(422, 'DEPLOY_REFUSED', /same id/),
  );
  expect(await host.deploy('sales-c', listing('sales-c', { 'c.words': 'c' }), dry)).toMatchObject(
    refusal(422, 'DEPLOY_REFUSED', /c\.words:1/),
  );

  host.drop('parts/word.txt', 'two');
  await eventually(async () => expect(await host.answer('sales')).toBe('two 1'));
  expect((await host.rollBack('files/sales.words')).status).toBe(200);
  expect([await host.answer('sales'), fs.readFileSync(path.join(host.extensions, 'parts/word.txt'), 'utf8')]).toEqual([
    'one 1',
    'one',
  ]);

  host.drop('crm.words', 'crm see parts/word.txt');
  await eventually(async () => expect(await host.answer('crm')).toBe('one 1'));
  expect(await host.rollBack('files/sales.words')).toMatchObject(refusal(409, 'CONFLICT', /refers to word\.txt too/));
});

test('a stopped bundle can be rolled back, and a rollback says which callers it breaks', async () => {
  const listed = (version, id) =>
    componentBundle(
      'sales-list',
      `all = [{ id: '${id}', transportId: 'sales', name: { en: '${id}' } }];
      getGroupId() { return 'general'; }
      getServiceDescriptions() { return this.all; }
      getServiceDescription(id: string) { return this.all.find((each) => each.id === id); }`,
      { version, component: { provides: ['IServiceCatalog'] } },
    );
  const files = { 'sales.zip': zipOf(release('sales', '1.0.0')), 'list.zip': zipOf(listed('1.0.0', 'sales-a')) };
  const host = await startSharedHost({ files });
  await host.deploy('sales-list', listed('1.1.0', 'sales-b'));
  await host.answer('sales-b');
  expect((await host.rollBack('bundles/sales-list')).body.warnings).toEqual([
    expect.stringMatching(/breaks callers: the service "sales-b" is gone, and "web" made/),
  ]);

  await host.deploy('sales', release('sales', '1.1.0'));
  const admin = { authorization: 'Bearer root-0123456789abcdef' };
  await host.post('/api/bundles/sales/stop', {}, admin);
  expect((await host.rollBack('bundles/sales')).body).toMatchObject({ version: '1.0.0', state: 'disabled' });
  await host.post('/api/bundles/sales/start', {}, admin);
  expect(await host.answer('sales')).toBe('1.0.0');
});

test('what a running component registers is judged as an update is', async () => {
  const setter = componentBundle(
    'setter',
    `registry: any;
    getId() { return 'setter'; }
    set(id: string, transportId: string) { return this.registry.set('key', { descriptions: [{ id, transportId }] }); }
    activate() { return this.set('mine', 'setter'); }
    async run({ parameters: { text = '' } }: any) {
      const [id, transportId] = text.split(' ');
      return { parameters: { answer: id ? await this.set(id, transportId).then(() => 'set', (error: any) => error.message) : '' } };
    }`,
    { component: { provides: ['IServiceTransport'], references: [field('registry', 'IServiceDescriptionRegistry')] } },
  );
  const host = await startHost({
    files: { 'setter.zip': zipOf(setter), 'set.xml': descriptionXml('set', { transport: 'setter' }) },
    config: { bundles: { setter: { breakingChanges: 'refuse' } } },
  });
  await host.outputs('mine');
  expect(await answerOf(host, 'set', 'mine setetr')).toMatch(/would make the service "mine" unavailable.*Did you mean/);
  expect(await answerOf(host, 'set', 'renamed setter')).toMatch(/would break callers: the service "mine" is gone/);
  expect(await answerOf(host, 'set', 'mine setter')).toBe('set');
  await host.outputs('mine');
});

test("a shipped reader has no deadline, so a busy machine cannot get a sound document refused, but another's has", async () => {
  const files = { 'words.zip': zipOf(wordsBundle(1, { change: 'await new Promise(() => {});' })) };
  const host = await startHost({ files });
  host.configure({ limits: { activateMs: 1 } });
  const operation = (at) => [`/things/${at}`, { get: { operationId: `get${at}`, responses: { 204: {} } } }];
  const paths = Object.fromEntries(Array.from({ length: 300 }, (_, at) => operation(at)));
  await eventually(() => expect(host.log()).toContain('The configuration was reloaded'));
  host.drop('a.words', 'a never');
  await hasProblems(host, saying('REFUSED', /did not finish within 1 ms/));

  host.drop('large.openapi.json', JSON.stringify({ openapi: '3.0.3', info: { title: 'Large' }, paths }));
  await eventually(async () => expect((await host.get('/api/services/large_get299')).status).toBe(200));
});
