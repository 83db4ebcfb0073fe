import fs from 'node:fs';
import path from 'node:path';
import { withEmptyStore } from '../bundles/monitor/monitors.js';
import { eventText } from '../bundles/monitor/models.js';
import { projectRoot, tempFolder } from '../support/folders.js';
import { startHost } from '../support/host.js';
import { eventually } from '../support/wait.js';
import { describeInBrowser, expectAccessible, openConsole } from './browser.js';

const sample = fs.readFileSync(path.join(projectRoot, 'extensions/orders.monitor.yaml.off'), 'utf8');

describeInBrowser('the monitor in the console', () => {
  test('offers an event that works, says when nothing took one, and pages through 1,104 orders', async () => {
    const home = tempFolder();
    await withEmptyStore(path.join(home, 'data/bundles/plugbay-monitor'));
    const host = await startHost({ home, files: { 'orders.monitor.yaml': sample } });
    await eventually(() => host.outputs('monitor.failed-events'), 90_000);
    const { page, field, press, sees, shows } = await openConsole(host.url, '#/services/monitor.send-event');
    await press('Use the example for event');
    await press('Call');
    await shows('.outputs .value', ['1']);
    await field('event').fill(eventText('order.plaecd', { id: 'x' }));
    await press('Call');
    await sees('Nothing took this event: no model has the type "order.plaecd". The models take: order.placed');
    expect((await host.outputs('monitor.orders.Order')).total).toBe('1');

    const send = (type, id, creationTime) =>
      host.outputs('monitor.send-event', { event: eventText(type, { id, total: 5 }, { creationTime }) });
    let sent = 1;
    const sender = async () => {
      while (sent < 1103) await send('order.placed', `o${++sent}`);
    };
    await Promise.all([sender(), sender(), sender()]);
    await send('order.placed', 'newest', '2026-01-05T09:00:00Z');
    await send('order.shipped', 'newest', '2026-01-06T10:30:00Z');
    await page.goto(`${host.url}/#/services/monitor.orders.Order`);
    await shows('h1', ['Orders: Time to ship']);
    await sees('How long does each order take?', page.locator('.detail'));
    await field('Sort by').selectOption('Order value');
    await field('Sort by').selectOption('Age');
    await press('Call');
    await sees('Rows 1 to 1,000 of 1,104');
    await press('Next rows');
    await sees('Rows 1,001 to 1,104 of 1,104');
    await field('Filter Time to ship').fill('newest');
    await shows('.outputs td', ['newest', '5.00 EUR', 'Shipped', '1 day 1 hour 30 minutes']);
    await shows('.outputs dt', ['Number of rows ', 'Time to ship · 104 rows']);
    await expectAccessible(page);
    await press('Previous rows');
    await sees('Rows 1 to 1,000 of 1,104');

    await host.outputs('format.mask', { value: '1', mask: '0' });
    await eventually(async () => expect((await host.outputs('monitor.orders.Supplier')).total).not.toBe('0'));
    await page.goto(`${host.url}/#/services/monitor.orders.Supplier`);
    await shows('h1', ['Orders: Speed of services']);
    await press('Call');
    await shows('.outputs thead button', ['Service', 'Average time', 'Calls', 'Failed calls']);
  });
});
