import { refusal } from '../../support/bundles.js';
import { plugbay, send, startHost } from '../../support/host.js';
import { examplesOn } from '../../support/manual.js';
import { eventually } from '../../support/wait.js';
import { as, auth, keyed, orderXml, startShop } from './parts.js';

const teamsFor = ({ url }) => ({ sales: { members: { users: ['ada'] }, owns: ['sales*'], grant: { origins: [url] } } });
const put = (host, name, body, query = '') =>
  send(`${host.url}/api/files/${name}${query}`, { method: 'PUT', body, headers: as('root') });

test('the audit says who did what, with no value, to admins and to a team, and a stop outlasts a restart', async () => {
  const shop = await startShop();
  const config = { auth, teams: teamsFor(shop), services: { sales: { invoke: { users: ['ada'] } } } };
  const files = {
    'order.xml': orderXml('order', shop.url),
    'look.xml': orderXml('look', shop.url).replace('write', 'read'),
  };
  const first = await startHost({ files, config });
  for (const query of ['?dryRun=true', '']) await put(first, 'sales.xml', orderXml('sales', shop.url), query);
  for (const id of ['order', 'order', 'look']) await first.outputs(id, { item: 'private' }, keyed('ada', 'k'));
  await first.invoke('sales', { item: 'private' }, { headers: as('bob') });
  await first.get('/api/audit?user=private', as('bob'));
  await first.post('/api/bundles/plugbay-mail/stop', {}, as('root'));
  await send(`${first.url}/api/files/sales.xml`, { method: 'DELETE', headers: as('ada') });
  await first.post('/api/files/sales.xml/rollback', {}, as('root'));
  first.configure({ ...config, secrets: { crm: 'private' } });
  await eventually(() => expect(first.log()).toMatch(/was reloaded/));
  await first.stop();

  const host = await startHost({ home: first.home, config });
  const { body, text } = await host.get('/api/audit', as('root'));
  const lines = ({ events }) =>
    events.map((each) => [each.user, each.action, each.subject, each.outcome, each.via].join(' '));
  expect(lines(body).reverse()).toEqual([
    'root deploy sales.xml OK rest',
    'ada call order OK rest',
    'bob refusal sales FORBIDDEN rest',
    'bob refusal GET /api/audit FORBIDDEN rest',
    'root stop plugbay-mail OK rest',
    'ada deploy sales.xml OK rest',
    'root rollback sales.xml OK rest',
    'host configure plugbay.yaml OK file',
  ]);
  expect(body.events.slice(0, 3)).toMatchObject([
    { keys: ['secrets.crm'] },
    { address: '127.0.0.1', requestId: expect.any(String) },
    { removed: true },
  ]);
  expect(text).not.toMatch(/private/);
  expect((await host.get('/api/audit', as('ada'))).body.events.map(({ action }) => action)).toEqual([
    'rollback',
    'deploy',
    'refusal',
    'deploy',
  ]);
  for (const query of ['since=yesterday', 'limit=1001', 'action=eat'])
    expect(await host.get(`/api/audit?${query}`, as('root'))).toMatchObject(refusal(400, 'INVALID_INPUT'));
  const command = examplesOn('reference/store.md', 'sh')
    .find((each) => each.includes('audit'))
    .trim()
    .split(' ')
    .slice(1);
  const { stdout } = await plugbay([...command, '--url', host.url, '--token', auth.tokens[0].token]);
  expect(stdout).toMatch(/^AT .*\n\S+ +ada +call +order +OK +rest, 127\.0\.0\.1\n$/);
  expect((await host.get('/api/why/plugbay-mail', as('root'))).body.subjects[0].state).toBe('disabled');
});

test.each(['only their folder', 'a history'])('replicas that share %s end on the same version', async (shared) => {
  const shop = await startShop();
  const [before, after] = [orderXml('sales', shop.url), orderXml('sales', shop.url).replaceAll('item', 'other')];
  const name = shared === 'a history' ? 'order.xml' : 'sales.xml';
  const [old, next] = [before, after].map((text) => text.replace('<id>sales', `<id>${name.split('.')[0]}`));
  const config = { auth, teams: teamsFor(shop), bundles: { '*': { breakingChanges: 'refuse' } } };
  const first = await startHost({ files: { [name]: old }, config });
  const history = shared === 'a history' ? { folder: `${first.home}/data/history` } : {};
  const second = await startHost({ config: { ...config, history }, args: ['--extensions', first.extensions] });
  const inputOn = async (host) => (await host.get(`/api/services/${name.split('.')[0]}`, as('root'))).body.inputs[0].id;
  await second.outputs(name.split('.')[0], { item: 'tea' }, { headers: as('ada') });
  if (shared === 'a history') {
    process.kill(second.pid, 'SIGSTOP');
    first.drop(name, next);
    await eventually(async () => expect(await inputOn(first)).toBe('other')).finally(() =>
      process.kill(second.pid, 'SIGCONT'),
    );
  } else expect((await put(first, name, next)).status).toBe(200);
  await eventually(async () => expect([await inputOn(first), await inputOn(second)]).toEqual(['other', 'other']));
});
