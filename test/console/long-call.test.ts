import { orderXml, startShop } from '../e2e/state/parts.js';
import { startHost } from '../support/host.js';
import { eventually } from '../support/wait.js';
import { describeInBrowser, openConsole } from './browser.js';

describeInBrowser('a service that may take long', () => {
  test('is answered as usual if it is quick, and otherwise asked for, also through an update', async () => {
    const shop = await startShop();
    const host = await startHost({
      files: { 'order.xml': orderXml('order', shop.url) },
      config: { services: { order: { timeoutMs: 600_000 } } },
    });
    const { page, field, press, sees } = await openConsole(host.url, '#/services/order');
    await field('item').fill('tea');
    await press('Call');
    await sees('order 1 of tea');
    await sees('ms in the host');

    const asked = page.waitForResponse(/api\/calls\//);
    await field('item').fill('wait');
    await press('Call');
    expect(await (await asked).json()).toEqual({ state: 'running' });
    host.drop('order.xml', orderXml('order', `${shop.url}/new`));
    await eventually(async () => {
      await host.outputs('order', { item: 'rum' });
      expect(shop.seen.at(-1).url).toMatch(/new/);
    });
    shop.release();
    await sees('order 2 of wait');

    // The answer is lost, and the next try meets a host that is not ready.
    const refusal = { code: 'SERVICE_UNAVAILABLE', detail: 'Not just now.', mayHaveChanged: false };
    const mishaps = [
      (route) => route.fetch().then(() => route.abort()),
      (route) => route.fulfill({ status: 503, json: refusal }),
    ];
    await page.route(/invoke/, (route) => mishaps.shift()?.(route) ?? route.continue());
    await field('item').fill('gin');
    for (const words of ['The host does not answer', 'Not just now.', 'of gin']) {
      await press('Call');
      await sees(words);
    }
    expect(shop.runsOf('gin')).toHaveLength(1);
  });
});
