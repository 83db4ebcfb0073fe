import fs from 'node:fs';
import path from 'node:path';
import { projectRoot } from '../support/folders.js';
import { startHost } from '../support/host.js';
import { eventually } from '../support/wait.js';

const folder = path.join(projectRoot, 'extensions/sample-formats');
const sample = Object.fromEntries(
  fs.readdirSync(folder).map((name) => [name, fs.readFileSync(path.join(folder, name))]),
);

test("localized masks follow the caller's locale, and load live", async () => {
  const host = await startHost({ files: sample });
  expect(await host.problems()).toEqual([]);
  expect(await host.serviceIds('?group=formatting')).toHaveLength(3);
  const mask = '<#= tw.resource.Sample.time #>';
  const time = async (locale, options) =>
    (await host.outputs('format.mask', { value: '182400', mask, locale }, options)).text;
  expect([await time(), await time('sv_FI')]).toEqual(['18:24:00', '18.24.00']);
  expect(await time('', { headers: { 'accept-language': 'sv' } })).toBe('18.24.00');

  host.drop('Sample_sv_FI.formats.properties', Buffer.from('\ufefftime = ##h##m## \r\n', 'utf16le'));
  await eventually(async () => expect(await time('sv-FI')).toBe('18h24m00'));
  host.remove('Sample_sv.formats.properties');
  await eventually(async () => expect(await time('sv-SE')).toBe('18:24:00'));

  for (const [inputs, detail] of [
    [{ mask: '<#= tw.resource.Other.time #>' }, /no resource bundle "Other"/],
    [{ mask: '<#= tw.resource.Sample.date #>' }, /no key "date"/],
    [{ mask: '<#= 1 + 1 #>' }, /scripts are not run/],
    [{ mask: '0', locale: 'swedish' }, /not a locale/],
    [{ mask: '0', value: '1'.repeat(40_000) }, /32768 at most/],
  ]) {
    const { body } = await host.invoke('format.mask', { value: '1', ...inputs });
    expect(body).toMatchObject({ code: 'INVALID_INPUT', detail: expect.stringMatching(detail) });
  }
  const format = '<format><datatype>date</datatype></format>';
  expect(await host.outputs('format.presentation', { value: '2024-01-31', format })).toEqual({
    display: '31 Jan 2024',
    data: '2024-01-31',
  });
});

test('100Custom.xml replaces the templates until it goes, and a bad edit leaves its last list', async () => {
  const host = await startHost({ files: sample });
  const masks = async () => (await host.outputs('format.templates')).templates.map(({ template }) => template);
  const defaults = await masks();
  expect(defaults).toHaveLength(7);

  host.drop('100Custom.xml', sample['100Custom.xml.sample']);
  await eventually(async () => expect(await masks()).toContain('00-00-00'));
  const entry = '<formatting-template comment="Zip" template="00000"/>';
  const nested = (entries) => `<a><b><formatting-templates>${entries}</formatting-templates></b></a>`;
  host.drop('100Custom.xml', nested(entry + entry));
  await eventually(async () => expect(await masks()).toEqual(['00000']));

  for (const [text, message] of [
    ['<formatting-templates>', /not well-formed/],
    [nested('<formatting-template comment="x"/>'), /entry 1 has no mask/],
    [nested('<formatting-template template="0;0;0;0"/>'), /4 sections/],
  ]) {
    host.drop('100Custom.xml', text);
    await eventually(async () => expect((await host.problems())[0].message).toMatch(message));
    expect(await masks()).toEqual(['00000']);
  }
  host.remove('100Custom.xml');
  await eventually(async () => expect(await masks()).toEqual(defaults));
});
