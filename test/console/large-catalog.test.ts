import { echo } from '../server/catalog-samples.js';
import { componentBundle, descriptionXml } from '../support/bundles.js';
import { zipOf } from '../support/folders.js';
import { send, startHost } from '../support/host.js';
import { eventually } from '../support/wait.js';
import { describeInBrowser, openConsole } from './browser.js';

const GROUPS = Array.from({ length: 30 }, (_, index) => `group-${10 + index}`);
const groups = componentBundle(
  'groups',
  'id = ""; activate({ properties }) { this.id = properties.id; } getGroupId() { return this.id; } getGroupName() { return this.id; }',
  {
    plugbay: {
      components: GROUPS.map((id) => ({
        name: id,
        module: 'main.ts',
        provides: ['IServiceCatalogGroup'],
        properties: { id },
      })),
    },
  },
);

describeInBrowser('a large catalog', () => {
  test('on a phone, pages start at the top, Back finds the place, and every group can be reached and connected', async () => {
    const many = Array.from({ length: 3000 }, (_, index) => [`${index}.xml`, descriptionXml(`a${1000 + index}`)]);
    const bundle = {
      'package.json': JSON.stringify({
        name: 'many',
        version: '1.0.0',
        plugbay: { catalog: { descriptions: ['*.xml'] } },
      }),
    };
    const files = { 'groups.zip': zipOf(groups), 'many.zip': zipOf({ ...bundle, ...Object.fromEntries(many) }) };
    for (const at of [27, 28, 29]) files[`s${at}.service.ts`] = echo(`s${at}`, { group: GROUPS[at] });
    const host = await startHost({ files });
    const { page, role, field, press, sees, shows } = await openConsole(host.url);
    await page.setViewportSize({ width: 360, height: 700 });
    const scrolled = () => page.evaluate('scrollY');
    await press('Next');
    await shows('.items li:first-child .name', ['a1050']);
    expect(await scrolled()).toBe(0);

    const item = page.getByRole('link', { name: /^a1080/ });
    for (const goBack of [() => page.goBack(), () => role('link', '← Catalog').click()]) {
      await item.scrollIntoViewIfNeeded();
      const place = await scrolled();
      expect(place).toBeGreaterThan(1000);
      await item.click();
      await shows('h1', ['a1080']);
      expect(await scrolled()).toBe(0);
      await goBack();
      await eventually(async () => expect(await scrolled()).toBe(place));
    }

    await page.getByRole('button', { name: /^Show all \d+ groups/ }).click();
    await page.getByRole('link', { name: /^group-39/ }).click();
    await shows('.items .name', ['s29']);
    await eventually(async () => expect(await scrolled()).toBe(0));
    await role('checkbox', 'group-38').check();
    await sees('2 picked · 2 services');
    const [openApi, mcp] = await role('region', 'Connect').locator('pre').allTextContents();
    expect(Object.keys((await send(openApi)).body.paths)).toEqual(
      ['s28', 's29'].map((id) => `/api/services/${id}/invoke`),
    );
    expect(mcp).toBe(`${host.url}/mcp?group=group-38&group=group-39`);

    await field('Group').selectOption('');
    await field('Search services').fill('S27 group');
    await shows('.items .name', ['s27']);
  });
});
