import { execFile } from 'node:child_process';
import fs from 'node:fs';
import path from 'node:path';
import { pathToFileURL } from 'node:url';
import { promisify } from 'node:util';
import { parseXmlDocument } from 'slimdom';
import { projectRoot, tempFolder } from '../support/folders.js';
import { describeWith, findProgram } from '../support/programs.js';
import { eventually } from '../support/wait.js';
import { describeInBrowser, expectAccessible, openConsole } from './browser.js';
import { BYTES, MARKUP, startFormHost } from './form-host.js';

const run = promisify(execFile);
const soffice = findProgram('soffice');

describeInBrowser('a form, its call and its result', () => {
  let host, shop, stop;
  beforeAll(async () => ({ host, shop, stop } = await startFormHost()));
  afterAll(() => stop?.());
  beforeEach(() => void shop.taken.splice(0));
  afterEach(() => shop.release());

  async function open(fragment) {
    const view = await openConsole(host.url, fragment);
    const { page, press } = view;
    return {
      ...view,
      /** Presses the button, and gives the body that the shop has found valid. */
      async send(button = 'Call') {
        const [answer] = await Promise.all([page.waitForResponse(/invoke/), press(button)]);
        expect(await answer.json()).toHaveProperty('outputs');
        await page.getByRole('button', { name: button, exact: true }).waitFor();
        return shop.taken.at(-1)?.body;
      },
      saved: async (button) => (await Promise.all([page.waitForEvent('download'), button.click()]))[0],
    };
  }
  const openService = (id) => open(`#/services/${id}`);

  test("a date and time goes with the user's offset on that day, or with the one that is picked", async () => {
    const { page, field, send, press } = await openService('shop_meet');
    const session = await page.context().newCDPSession(page);
    await session.send('Emulation.setTimezoneOverride', { timezoneId: 'Europe/Oslo' });
    await field('at').fill('2024-01-31T13:45');
    expect(await send()).toEqual({ at: '2024-01-31T13:45:00+01:00' });
    await field('at').fill('2024-07-31T13:45');
    expect(await field('Time zone of at').inputValue()).toBe('+02:00');
    await field('Time zone of at').selectOption('UTC-03:30');
    await field('at').fill('2024-12-01T08:00:30');
    expect(await send()).toEqual({ at: '2024-12-01T08:00:30-03:30' });

    await page.goto(`${host.url}/#/services/typed`);
    await field('note').waitFor();
    await field('at').fill('2024-07-31T13:45');
    expect(await page.locator('.snippet').textContent()).toContain('"2024-07-31T13:45:00+02:00"');
    await field('Time zone of at').selectOption('No zone');
    expect(await page.locator('.snippet').textContent()).toContain('"2024-07-31T13:45:00"');
    await press('As JSON');
    await field('Inputs as JSON').fill('{"at": "2024-02-30T10:00:00Z"}');
    await press('Fields');
    expect(await field('at').inputValue()).toBe('2024-02-30T10:00:00Z');
  });

  test('a double click or a held key writes once, and so does a call that was left and made again', async () => {
    const { page, role, field, press, sees, send } = await openService('shop_order');
    let posts = 0;
    page.on('request', (request) => (posts += Number(request.method() === 'POST')));
    await field('item').fill('tea');
    await send();
    // The answer came between the two clicks.
    await role('button', 'Call').dispatchEvent('click', { detail: 2 });
    await field('item').focus();
    await Promise.all([page.waitForResponse(/invoke/), page.keyboard.down('Enter')]);
    await sees('request 2');
    await page.keyboard.down('Enter');
    await page.keyboard.up('Enter');

    await field('item').fill('wait');
    await press('Call');
    await eventually(() => expect(shop.taken).toHaveLength(3));
    await press('Stop waiting');
    await sees('The call goes on, and may have happened');
    shop.release();
    await send();
    await sees('request 3');
    expect([posts, shop.taken.map(({ body }) => body.item)]).toEqual([4, ['tea', 'tea', 'wait']]);

    await page.getByText('Make a view').click();
    await role('form', 'Try the view').getByLabel('item', { exact: true }).fill('wait');
    await press('Try the view');
    await press('Cancel');
    await sees('It may have happened all the same');

    await field('Language').selectOption('de');
    await sees('From before the language was changed');

    await page.goto(`${host.url}/#/services/shop_slow`);
    await page.locator('.facts code', { hasText: 'shop_slow' }).waitFor();
    await field('item').fill('wait');
    await press('Call');
    await sees('did not finish within');
    await sees('It may have changed something');
  });

  test("a download has the far side's name, or the ending of its type", async () => {
    const { page, field, send, saved } = await openService('shop_file');
    const names = [];
    for (const [disposition, type] of [
      [`attachment; filename="x.pdf"; filename*=UTF-8''..%2FM%C3%A4rz%20%E2%82%AC.pdf`, 'application/pdf'],
      ['', 'application/vnd.openxmlformats-officedocument.spreadsheetml.sheet'],
      ['', 'text/html; charset=utf-8'],
    ]) {
      await field('disposition').fill(disposition);
      await field('type').fill(type);
      await send();
      const file = await saved(page.getByRole('button', { name: /^Download/ }));
      expect(fs.readFileSync(await file.path())).toEqual(BYTES);
      names.push(file.suggestedFilename());
    }
    expect(names).toEqual(['März €.pdf', 'file.xlsx', 'file.html']);
  });

  test('what is named as a secret is sent, but is in no snippet and no trace', async () => {
    const { page, field, press, send } = await openService('shop_pay');
    const more = { login: { user: 'ada', password: 'quince "7"' } };
    const typed = { cardPin: '4711', newPwd: 'q#z', privateKey: 'plum-tree', tokenType: 'Bearer' };
    for (const [id, text] of Object.entries(typed)) await field(id).fill(text);
    await field('more').fill(JSON.stringify(more));
    await field('Read as JSON for more').check();
    expect(await field('newPwd').getAttribute('type')).toBe('password');
    const answer = page.waitForResponse(/invoke/);
    expect(await send()).toEqual({ ...typed, cardPin: 4711, more });
    const { steps } = (await (await answer).json()).trace;
    const texts = [steps.map(({ text }) => text).join('\n')];
    for (const form of ['curl', 'fetch', 'client', 'form']) {
      await press(form);
      texts.push((await field(`as ${form}`).textContent()).replace(host.url, ''));
    }
    for (const text of texts) {
      expect(text).toContain('Bearer');
      expect(text).not.toMatch(/4711|q#z|plum-tree|quince/);
    }
  });

  test('empty and null can be said and taken back, and a blank row is not sent', async () => {
    const { page, role, field, press, send } = await openService('shop_edit');
    await field('Send empty for title').check();
    await field('phone').fill('22 33');
    await field('Send null for phone').check();
    await press('Add a row to lines');
    expect(await send()).toEqual({ title: '', phone: null });

    await field('Send null for phone').uncheck();
    await field('Send empty for lines').check();
    await field('scan').setInputFiles({ name: 'none.txt', mimeType: 'text/plain', buffer: Buffer.alloc(0) });
    await role('button', 'Remove none.txt').waitFor();
    expect(await send()).toEqual({ title: '', phone: '22 33', lines: [], scan: '' });

    await page.goto(`${host.url}/forms/shop_edit`);
    await field('Leave empty: title').check();
    await press('Add a row to lines');
    await press('Add a row to lines');
    await field('sku').nth(1).fill('007');
    expect(await send('Send')).toEqual({ title: '', lines: [{ sku: '007' }] });
  });

  test('a large form has sections and a JSON editor, and an error leads to its field', async () => {
    const { page, role, field, press, sees, send } = await openService('shop_ship');
    await role('group', 'to').getByLabel('to.city', { exact: true }).fill('Oslo');
    await field('password').fill('plum-tree');
    expect(await field('box.size.width').count()).toBe(0);
    await press('As JSON');
    const editor = field('Inputs as JSON');
    const { password, ...rest } = JSON.parse(await editor.inputValue());
    expect([password, rest]).toEqual([expect.not.stringContaining('plum'), { 'to.city': 'Oslo' }]);
    const textWith = (box) =>
      `{"to": {"city": "Oslo", "zip": "0150"}, "id": 12345678901234567890, "password": "${password}", "box": ${box}}`;
    await editor.fill(textWith('{}').replace('zip', 'sip'));
    await press('Call');
    await sees('“to.sip” is not an input');
    await editor.fill(textWith('{"size": {"width": "wide"}}'));
    await press('Call');
    await press('box.size.width');
    await page.locator('[aria-invalid=true]:focus').fill('1.5');
    await expectAccessible(page);
    expect(await send()).toMatchObject({ to: { zip: '0150' }, password: 'plum-tree', box: { size: { width: 1.5 } } });
    expect(shop.taken.map(({ sent }) => sent)).toEqual([expect.stringContaining('"id":12345678901234567890')]);
    expect(await page.locator('.trace').isVisible()).toBe(false);
  });

  test('a search names what keeps it from finding anything, and finds a plural', async () => {
    const { field, role, shows } = await open('#/services?group=general&text=country');
    await role('link', '1 service in other groups').click();
    await shows('.items .name', ['Countries']);
    await field('Search services').fill('zebra country');
    await role('link', '1 service with “country”').waitFor();
  });

  test('a signature that does not hold is announced with its reason, also in the form', async () => {
    const form = fs.readFileSync(path.join(projectRoot, 'extensions/sample-signatures/expenses.xfdl'), 'utf8');
    const inputs = { form, button: 'PAGE1.claim', accepted: true, echo: 'I agree' };
    const signed = (await host.outputs('signatures.sign', inputs)).form;
    const { page, field, send, shows } = await openService('signatures.verify');
    await field('Form').fill(signed);
    await send();
    await shows('.verdict', []);
    for (const button of ['Call', 'Send']) {
      if (button === 'Send') await page.goto(`${host.url}/forms/signatures.verify`);
      await field('Form').fill(signed.replace('<value>', '<value>9'));
      await send(button);
      await shows('.verdict.bad > *', [
        'Invalid signature: claimed',
        'Signed content has changed since it was signed.',
      ]);
      expect(await page.getByText('Succeeded in').count()).toBe(0);
    }
  });

  test('steps are drawn with their outcomes, also while a long call runs, which can be cancelled', async () => {
    const { page, field, press, sees, shows } = await openService('my_chain');
    const outcomes = (...texts) => shows('.flow .facts', texts);
    await outcomes('gift', 'each', 'last', 'tell');
    await sees(`inputs.last == '${MARKUP}'`);
    await press('As JSON');
    const callWith = async (last) => {
      await field('Inputs as JSON').fill(JSON.stringify({ items: ['a', 'b'], last }));
      await press('Call');
    };
    await callWith('409');
    const undone = ['giftskipped', 'eachdone for 2 rowsundone for 2 rows'];
    await outcomes(...undone, 'lastfailed: SERVICE_FAULT', 'tellnot reached');

    await callWith('wait');
    await sees('Running the step “last”');
    await sees('of at most 10:00');
    await page.goto(`${host.url}/#/services/typed`);
    await shows('h1', ['typed']);
    await page.goBack();
    await outcomes('giftskipped', 'eachdone for 2 rows', 'lastrunning', 'tellwaiting');
    await expectAccessible(page);
    await press('Cancel the call');
    await sees('It may have changed something');
    await outcomes(...undone, 'lastfailed: TIMEOUT', 'tellnot reached');
    expect((await host.get('/api/health?service=shop_order')).body.services).toMatchObject([{ failing: false }]);
  });

  test("the snippets for the client and for the form give the page's own result", async () => {
    const { page, field, press, sees, send } = await openService('typed');
    const note = `it's "&amp;" </script>`;
    await press('As JSON');
    await field('Inputs as JSON').fill(JSON.stringify({ note, n: 7, on: false, data: { a: 'x' } }));
    await send();
    const got = `${note},7,false,x`;
    await sees(got, page.locator('.outputs'));
    await press('client');
    const program = await field('as client').textContent();
    expect(program).toContain('n: 7,\n  on: false,');
    const args = ['--input-type=module', '-e', `${program}\nprocess.stdout.write(outputs.got);`];
    expect((await run(process.execPath, args, { cwd: projectRoot })).stdout).toBe(got);

    await press('form');
    const body = await field('as form').textContent();
    await page.route('**/ours', (route) => route.fulfill({ contentType: 'text/html', body }));
    await page.goto(`${host.url}/ours`);
    await send('Send');
    await sees(got, page.getByRole('status'));
  });

  describeWith('LibreOffice', soffice, 'a list as an Excel file', () => {
    test('opens with its types, and text stays text', async () => {
      const { role, send, saved } = await openService('list_table');
      await send();
      const folder = tempFolder();
      const file = await saved(role('button', 'Download Excel of rows'));
      await file.saveAs(path.join(folder, file.suggestedFilename()));
      const profile = `-env:UserInstallation=${pathToFileURL(path.join(folder, 'profile'))}`;
      await run(soffice, [profile, '--headless', '--convert-to', 'fods', 'rows.xlsx'], { cwd: folder });
      const sheet = parseXmlDocument(fs.readFileSync(path.join(folder, 'rows.fods'), 'utf8'));
      const cells = sheet.getElementsByTagName('table:table-row')[1].children.filter((each) => each.firstElementChild);
      expect(cells.filter((each) => each.hasAttribute('table:formula'))).not.toContain(cells[2]);
      expect(cells.map((each) => [each.getAttribute('office:value-type'), each.textContent.trim()])).toEqual([
        ['string', '3/4'],
        ['string', '00501'],
        ['string', '=1+1'],
        ['string', '<a> & "b" _x0041_ 😀'],
        ['float', '42'],
        ['string', '12345678901234567890'],
        ['float', '19.90'],
        [expect.stringMatching(/boolean|float/), 'TRUE'],
        ['date', '2024-02-29'],
        ['date', '2024-01-31 12:45:00 UTC'],
        ['time', '26:00:00'],
      ]);
    });
  });
});
