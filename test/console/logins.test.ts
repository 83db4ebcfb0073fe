import { exec, execFile } from 'node:child_process';
import fs from 'node:fs';
import path from 'node:path';
import { promisify } from 'node:util';
import { GUARDED, oneFile, serve, tokenOf } from '../server/catalog-samples.js';
import { httpDescription } from '../support/bundles.js';
import { projectRoot, tempFolder } from '../support/folders.js';
import { startHost } from '../support/host.js';
import { eventually } from '../support/wait.js';
import { describeInBrowser, expectAccessible, openConsole } from './browser.js';

const env = { ...process.env, no_proxy: '127.0.0.1', PLUGBAY_TOKEN: tokenOf('root') };
const filledIn = (snippet) =>
  snippet.replace('<your token>', tokenOf('root')).replace('<user name>', 'ada').replace('<password>', 'sesame');

/** The outputs of the page's curl and of its fetch, with what they mark filled in. */
async function runSnippets({ page, press }) {
  const snippet = async (form) => {
    await press(form);
    return filledIn(await page.getByRole('group', { name: `as ${form}` }).textContent());
  };
  const curl = await promisify(exec)(await snippet('curl'), { env });
  const program = `${await snippet('fetch')}\nconsole.log(JSON.stringify({ outputs }));`;
  const fetched = await promisify(execFile)(process.execPath, ['--input-type=module', '-e', program]);
  return [curl, fetched].map(({ stdout }) => JSON.parse(stdout).outputs);
}

async function signIn({ field }) {
  await field('Token').fill(tokenOf('root'));
  await field('Token').press('Enter');
}

describeInBrowser('logins and secrets in the console', () => {
  test("snippets give what the page gave, and a button and signing out forget a service's login", async () => {
    const far = await serve(({ headers }, response) => {
      if (headers.authorization === `Basic ${btoa('ada:sesame')}`) response.end('welcome');
      else response.writeHead(401, { 'www-authenticate': 'Basic realm="far"' }).end();
    });
    const more = '<credentials providerId="basic"><property name="realm" value="Vault"/></credentials>';
    const files = {
      'vault.xml': httpDescription('vault', { 'request-url': far }, { more }),
    };
    const home = tempFolder();
    fs.cpSync(path.join(projectRoot, 'extensions/hello'), path.join(home, 'extensions/hello'), { recursive: true });
    const host = await startHost({ home, files, config: GUARDED.config });
    const view = await openConsole(host.url, '#/services/hello', [], 'de-DE');
    const { page, field, press, sees, shows } = view;
    await signIn(view);
    await field('Name').fill('Ada');
    await press('Call');
    await shows('.outputs .value', ['Hallo, Ada!']);
    expect(await runSnippets(view)).toEqual([{ greeting: 'Hallo, Ada!' }, { greeting: 'Hallo, Ada!' }]);

    await page.goto(`${host.url}/#/services/vault`);
    await shows('h1', ['vault']);
    const logIn = async () => {
      await press('Call');
      await sees('This service needs your login');
      await field('User name').fill('ada');
      await field('Password').fill('sesame');
      await press('Call');
      await sees('Your login for Vault is remembered.');
      expect(await field('Password').count()).toBe(0);
    };
    await logIn();
    await page.reload();
    await press('Call');
    await shows('.outputs .value', ['welcome']);
    expect((await runSnippets(view)).map((outputs) => outputs['response-entity'])).toEqual(['welcome', 'welcome']);
    await expectAccessible(page);

    const cookiesAreGone = () => eventually(async () => expect(await page.context().cookies()).toEqual([]));
    await press('Forget it');
    await cookiesAreGone();
    await logIn();
    await press('Sign out');
    await cookiesAreGone();
    await signIn(view);
    await press('Call');
    await sees('This service needs your login');
  });

  test('an answer for a signature is in neither snippet nor trace, and names that only look secret are in both', async () => {
    const inputs = { secretary: 'string', pageToken: 'string' };
    const host = await startHost({ files: { 'desk.service.ts': oneFile({ id: 'desk', inputs }) } });
    const { page, role, field, press, sees, shows } = await openConsole(host.url, '#/services/signatures.sign');
    await field('Form').fill('<XFDL/>');
    await field('Button').fill('P.sign');
    await press('Add a row to Answers');
    await field('Question').fill('1');
    await field('Answer').fill('plum-tree');
    expect(await field('Answer').getAttribute('type')).toBe('password');
    await press('Call');
    await page.locator('summary', { hasText: 'Trace' }).click();
    await sees('P.sign', role('list', 'Stages of the call'));
    expect(await page.locator('main').textContent()).not.toContain('plum-tree');

    await page.goto(`${host.url}/#/services/desk`);
    await shows('h1', ['desk']);
    await field('secretary').fill('Kimberly');
    await field('pageToken').fill('page-two');
    await press('Call');
    await sees('Succeeded in');
    for (const place of ['.trace', '.snippet'])
      expect(await page.locator(place).textContent()).toMatch(/Kimberly.*page-two/s);
  });
});
