import fs from 'node:fs';
import { oneFile } from '../server/catalog-samples.js';
import { startHost } from '../support/host.js';
import { describeInBrowser, expectAccessible, openConsole } from './browser.js';

const columns = {
  code: 'string',
  buyer: 'string',
  total: 'number',
  lead: 'string',
  town: 'string',
  state: 'string',
};
const ORDERS = oneFile(
  {
    id: 'orders',
    inputs: { note: 'string?' },
    outputs: { orders: [{ ...columns, lines: [{ item: 'string' }], remark: 'string' }] },
  },
  `() => ({ orders: Array.from({ length: 5000 }, (_, n) => ({
    code: String(n).padStart(5, '0'), buyer: n === 7 ? '=Zoë()' : 'Buyer ' + n, total: n - 2.5,
    lead: 'PT' + (n % 23 + 1) + 'H', town: 'Oslo', state: 'open', lines: [{ item: 'pen ' + n }],
    remark: '<b>Leave</b> it at the door.\\n'.repeat(12) + 'Thanks ' + n })) })`,
);

describeInBrowser('a large result', () => {
  test('has one line a row, draws those in view, sorts, filters and saves, and typing leaves it alone', async () => {
    const host = await startHost({ files: { 'orders.service.ts': ORDERS } });
    const { page, role, field, press, sees, shows } = await openConsole(host.url, '#/services/orders');
    await press('Call');
    await sees('5,000 rows');
    const rows = page.locator('tbody tr[aria-rowindex]');
    const heights = await rows.evaluateAll((all) => all.map((row) => row.getBoundingClientRect().height));
    expect(heights.length).toBeLessThan(40);
    expect(new Set(heights)).toEqual(new Set([32]));
    const table = role('group', 'orders');
    expect((await table.boundingBox()).width).toBeGreaterThan(820);
    await table.evaluate((box) => box.scrollTo(0, 2500 * 32));
    await sees('Buyer 2500');
    const below = (await role('cell', 'Buyer 2500').boundingBox()).y - (await table.boundingBox()).y;
    expect(Math.round(below)).toBe(33);
    await table.press('End');
    await press('Row 5000');
    await sees('Thanks 4999', role('group', 'Row 5000 of orders'));
    await sees('pen 4999');
    expect(await page.locator('main b').count()).toBe(0);
    await expectAccessible(page);
    await press('Close row 5000');

    await press('total');
    await press('total');
    await shows('tr[aria-rowindex="2"] td:nth-of-type(-n+4)', ['04999', 'Buyer 4999', '4996.5', 'PT9H']);
    await field('Filter orders').fill('ZOE oslo');
    await sees('1 of 5,000 rows');
    const [download] = await Promise.all([page.waitForEvent('download'), press('Download CSV of orders')]);
    expect(fs.readFileSync(await download.path(), 'utf8').split('\r\n')[1]).toMatch(
      /^"'00007","'=Zoë\(\)","4.5","PT8H"/,
    );
    await sees('an apostrophe in front of 2 values');

    // Drawing a cell looks its column up in the row, and the JSON is made from the outputs.
    await page.evaluate(`{
      window.reads = 0;
      for (const [owner, name, key] of [[Object, 'hasOwn', 'remark'], [JSON, 'stringify', 'outputs']]) {
        const real = owner[name];
        owner[name] = (value, ...rest) => ((window.reads += Number(value?.[key] !== undefined)), real(value, ...rest));
      }
    }`);
    for (const form of ['JSON', 'Table']) {
      await press(form);
      await page.waitForFunction(() => globalThis.reads > 0);
      await page.evaluate('window.reads = 0');
      await field('note').pressSequentially('abc');
      expect(await page.evaluate('window.reads')).toBe(0);
    }
  });
});
