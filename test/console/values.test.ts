import fs from 'node:fs';
import { content, hostWith, object, openApi, operation } from '../bundles/imports/documents.js';
import { oneFile } from '../server/catalog-samples.js';
import { startHost } from '../support/host.js';
import { webServer } from '../support/servers.js';
import { describeInBrowser, expectAccessible, openConsole } from './browser.js';

const BYTES = Buffer.from(Array.from({ length: 256 }, (_, index) => index));
const KEY = 'first line\nsecond line';
const input = (id, more = '') => `<parameter><id>${id}</id>${more}</parameter>`;
const typed = (id, type, more = '') => input(id, `<type>${type}</type>${more}`);
const NAMES = [
  'region',
  'size',
  'phone',
  'note',
  'unused',
  'scan',
  'scan.filename',
  'extra',
  'signer',
  'secretary',
  'pageToken',
];

const description = (url) => `<serviceDescription>
  <id>file</id><transportId>HTTPServiceTransport</transportId><name>File a scan</name>
  <effect>write</effect><deprecated>Use "file2".</deprecated>
  <inbound><parameters>
    ${input('region', '<choices><choice value="eu">Europe</choice><choice value="us">America</choice></choices>')}
    ${typed('size', 'INTEGER', '<default>10</default>')}${input('phone', '<nullable>true</nullable>')}${input('note')}${input('unused')}
    ${typed('scan', 'BINARY')}${input('scan.filename')}${typed('extra', 'JSON')}
    ${input('signer', '<secret>true</secret>')}${input('secretary')}${input('pageToken')}
  </parameters><serviceMapping>
    <constants><constant><id>url</id><value>${url}</value></constant><constant><id>method</id><value>POST</value></constant></constants>
    <mapping>
      <mapping source="constant:url" target="transport:request-url"/><mapping source="constant:method" target="transport:request-method"/>
      <mapping target="transport:request-entity" targetType="json" ifAbsent="omit">
        ${NAMES.map((name) => `<mapping source="parameter:${name}" targetRef="${name}"/>`).join('')}
      </mapping>
    </mapping>
  </serviceMapping></inbound>
  <outbound><parameters>${typed('copy', 'BINARY', '<mediaType>image/png</mediaType>')}</parameters><serviceMapping>
    <mapping><mapping source="transport:response-entity-base64" target="parameter:copy"/></mapping>
  </serviceMapping></outbound>
</serviceDescription>`;

describeInBrowser('values in the console', () => {
  test("an imported API's text stays text unless it is read as JSON, and a time gets the browser's zone", async () => {
    const either = { oneOf: [{ type: 'string' }, { type: 'integer' }] };
    const properties = {
      title: either,
      port: either,
      due: { type: 'string', format: 'date-time' },
      note: { type: 'string' },
    };
    const requestBody = content(object(properties, { required: ['note'] }), undefined, { required: true });
    const { host, far } = await hostWith(openApi({ '/a': operation('post', 'a', { requestBody }) }));
    const { page, field, press } = await openConsole(host.url, '#/services/shop_a');
    await field('title').fill('404');
    await field('port').fill('8080');
    await field('Read as JSON for port').check();
    await field('due').fill('2024-01-31T13:45');
    await field('Send empty for note').check();
    await expectAccessible(page);
    await Promise.all([page.waitForResponse(/invoke/), press('Call')]);
    const due = `2024-01-31T13:45:00${await field('Time zone of due').inputValue()}`;
    expect(JSON.parse(far.seen[0].body)).toEqual({ title: '404', port: 8080, due, note: '' });
  });

  test('choices, defaults, null, empty, files, JSON and secrets arrive as they were meant', async () => {
    const far = await webServer(() => ({ body: BYTES }));
    const host = await startHost({ files: { 'file.xml': description(far.url) } });
    const { page, field, press, sees } = await openConsole(host.url, '#/services/file');
    for (const text of ['Use "file2".', 'Changes data', 'default: 10']) await sees(text);
    await field('region').selectOption('Europe');
    await field('Send null for phone').check();
    await field('note').fill('x');
    await field('note').fill('');
    await field('Send empty for note').check();
    await field('scan').setInputFiles({ name: 'scan 1.png', mimeType: 'image/png', buffer: BYTES });
    await sees('<scan 1.png in base64>');
    await field('extra').fill('{"id": 12345678901234567890}');
    await page.evaluate((text) => navigator.clipboard.writeText(text), KEY);
    await field('signer').press('Control+V');
    await field('secretary').fill('Kim');
    await field('pageToken').fill('p2');
    await press('Call');
    const [saved] = await Promise.all([page.waitForEvent('download'), press('Download copy (256 bytes)')]);

    expect(far.seen[0].body).toContain('"extra":{"id":12345678901234567890}');
    expect(JSON.parse(far.seen[0].body)).toEqual({
      region: 'eu',
      size: 10,
      phone: null,
      note: '',
      scan: BYTES.toString('base64'),
      'scan.filename': 'scan 1.png',
      extra: expect.anything(),
      signer: KEY,
      secretary: 'Kim',
      pageToken: 'p2',
    });
    expect([saved.suggestedFilename(), fs.readFileSync(await saved.path())]).toEqual(['copy.png', BYTES]);
    expect(await page.locator('.snippet pre').textContent()).toContain(
      '"signer":"<signer>","secretary":"Kim","pageToken":"p2"',
    );
    expect(await page.locator('.result').textContent()).not.toContain('second line');
    await expectAccessible(page);
  });

  test('a result shows null apart from empty text, and a failure says what it may have changed', async () => {
    const outputs = { a: 'string', b: 'string', rows: [{ c: 'string' }] };
    const files = {
      'save.service.ts': oneFile({ id: 'save', outputs }, "() => ({ a: null, b: '', rows: [{ c: null }, { c: '' }] })"),
      'both.service.ts': oneFile(
        { id: 'both' },
        "async (_, __, { invoke }) => invoke('save').then(() => invoke('absent'))",
      ),
    };
    const host = await startHost({ files });
    const { page, press, sees, shows } = await openConsole(host.url, '#/services/save');
    await press('Call');
    await shows('.result .nothing', ['null', 'empty', 'null']);
    await page.goto(`${host.url}/#/services/both`);
    await page.reload();
    await press('Call');
    await sees('It may have changed something');
    await shows('.result .notice li', ['save: OK']);
  });
});
