import { echo, GUARDED, oneFile, tokenOf } from '../server/catalog-samples.js';
import { startHost } from '../support/host.js';
import { describeInBrowser, openConsole } from './browser.js';

describeInBrowser('the console does not mislead', () => {
  test('a result is marked once it is old, and is kept with its form while the user looks elsewhere', async () => {
    const shout = oneFile(
      { id: 'shout', inputs: { word: 'string' }, outputs: { word: 'string' } },
      '({ word }) => ({ word: word.toUpperCase() })',
    );
    const host = await startHost({ files: { 'shout.service.ts': shout, 'menu.service.ts': echo('menu') } });
    const { page, field, press, sees, shows } = await openConsole(host.url, '#/services/shout?group=general');
    await field('word').fill('hi');
    await press('Call');
    await sees('Succeeded in');
    await sees('invoke?locale=en-GB');
    await field('word').fill('ho');
    await sees('From before the inputs were changed');
    await page.getByRole('link', { name: /^menu/ }).click();
    await shows('h1', ['menu']);
    await page.goBack();
    await shows('.outputs .value', ['HI']);
    expect(await field('word').inputValue()).toBe('ho');
    await sees('From before the inputs were changed');
  });

  test('a link to a restricted service leads through sign-in, and says beforehand that it may not be called', async () => {
    const services = { ...GUARDED.config.services, menu: { discover: { special: ['anonymous'] } } };
    const host = await startHost({ ...GUARDED, config: { ...GUARDED.config, services } });
    const { page, role, field, press, sees, shows } = await openConsole(host.url, '#/services/payroll');
    await field('Token').fill(tokenOf('bob'));
    await field('Token').press('Enter');
    await shows('h1', ['payroll']);
    await sees('You may see this service, but not call it');
    expect(await role('button', 'Call').count()).toBe(0);
    await page.goto(`${host.url}/#/services/menu`);
    await press('fetch');
    await sees("const token = '<your token>';");
  });

  test('a broken update is named in the overview, and a double-click on Stop only stops', async () => {
    const host = await startHost({ files: { 'menu.service.ts': echo('menu') } });
    const { page, role, sees, shows } = await openConsole(host.url, '#/bundles');
    host.drop('menu.service.ts', 'export default {{');
    await sees('1 running bundle with an error');
    await role('link', '1 failed').click();
    await shows('.items .name', ['menu.service']);
    await role('link', 'menu.service').click();
    const asked = [];
    page.on('request', (request) => request.method() === 'POST' && asked.push(request.url().split('/').at(-1)));
    await role('button', 'Stop').click();
    await role('button', 'Stop it').dblclick();
    await role('button', 'Start').dispatchEvent('click', { detail: 2 });
    await page.evaluate("fetch('healthz').then(() => {})");
    expect(asked).toEqual(['stop']);
  });
});
