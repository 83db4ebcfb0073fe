import { inFolder, tempFolder, zipOf } from '../support/folders.js';
import { plugbay } from '../support/host.js';
import { descriptionXml, take } from '../services/mapping/mappings.js';

const named = (id, parts = {}) => descriptionXml(parts).replace('<id>s</id>', `<id>${id}</id>`);
const bundle = (name, description) => ({
  'package.json': JSON.stringify({ name, version: '1.0.0', plugbay: { catalog: { descriptions: ['*.xml'] } } }),
  'service.xml': description,
});

test('check passes files that have only warnings, and counts a file named twice once', async () => {
  const cwd = tempFolder({
    'all/A.XML': named('a').replace('<inbound>', '<name key="n"/><nmae/><inbound>'),
    'all/other.xml': '<formatting/>',
    'all/A.properties': 'n=A',
    ...inFolder('all/b', bundle('b', named('b'))),
  });
  const { code, stdout } = await plugbay(['check', 'all/A.XML', 'all'], { cwd });
  expect(stdout.split('\n')).toEqual([
    expect.stringMatching(/^all\/A\.XML:2: warning: <nmae> is unknown/),
    expect.stringMatching(/^all\/other\.xml: warning: <formatting> is no service description/),
    'Checked 2 descriptions and 1 bundle: 0 errors, 2 warnings.',
    '',
  ]);
  expect(code).toBe(0);
});

test('check finds the errors in descriptions, archives and one-file services, and exits with 1', async () => {
  const cwd = tempFolder({
    'all/a.xml': named('same'),
    'all/b.xml': named('same'),
    'all/c.zip': zipOf(bundle('c', named('c', { outputs: ['v'], mapOut: take('xml', 'a[[', 'v') }))),
    'all/d.service.ts': '\nexport default {',
    'notes.txt': '',
  });
  const { code, stdout } = await plugbay(['check', 'all', 'missing.xml', 'notes.txt', '--json'], { cwd });
  expect(JSON.parse(stdout).errors).toMatchObject([
    { file: 'all/d.service.ts', line: 2 },
    { file: 'all/c.zip/service.xml', line: 3 },
    { file: 'all/b.xml', message: expect.stringContaining('taken by all/a.xml') },
    { file: 'missing.xml', message: expect.stringContaining('no such file') },
    { file: 'notes.txt', message: expect.stringContaining('nothing to check') },
  ]);
  expect(code).toBe(1);
});

test('generate prints a description and its notes apart, or one line for a bad sample', async () => {
  const cwd = tempFolder({ 'answer.json': Buffer.from('\uFEFF{"größe":[]}', 'utf16le') });
  const generate = (sample) =>
    plugbay(['generate', '--id', 'g', '--endpoint', 'https://example.com/{q}#top', '--sample', sample], { cwd });
  expect(await generate('answer.json')).toEqual({
    code: 0,
    stdout: expect.stringMatching(/^<\?xml[^]*<id>größe<\/id>[^]*<\/serviceDescription>\n$/),
    stderr: expect.stringMatching(/^Note: .*never sent/),
  });
  expect(await generate('gone.json')).toEqual({
    code: 1,
    stdout: '',
    stderr: expect.stringMatching(/^.*gone\.json cannot be read.*\n$/),
  });
});
