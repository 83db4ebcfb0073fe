import {
  answerOf,
  answersWith,
  componentBundle,
  descriptionXml,
  field,
  refusal,
  serviceBundle,
} from '../support/bundles.js';
import { followEvents } from '../support/events.js';
import { inFolder, zipOf } from '../support/folders.js';
import { send, startHost } from '../support/host.js';
import { eventually } from '../support/wait.js';

const echo = inFolder('echo', serviceBundle('echo', 'return `${text} ${call.locale}`;'));
const declared = (name, catalog, descriptions) =>
  inFolder(name, {
    'package.json': JSON.stringify({
      name,
      version: '1.0.0',
      plugbay: { catalog: { ...catalog, descriptions: ['*.xml'] } },
    }),
    ...descriptions,
  });
const onEcho = (id, name, more = '') => descriptionXml(id, { transport: 'echo', name, more });
const coded = (name, list, { group = 'general', references = [] } = {}) =>
  componentBundle(
    name,
    `getGroupId() { return '${group}'; }
    make(id: string) { return (this as any).builders.newDescriptionBuilder().setId(id).setTransportId('echo').getServiceDescription(); }
    async getServiceDescriptions(query: any) { ${list} }
    async getServiceDescription(id: string, query: any) { return (await this.getServiceDescriptions(query)).find((each: any) => each.id === id); }`,
    {
      component: {
        provides: ['IServiceCatalog'],
        references: [field('builders', 'IServiceDescriptionBuilderFactory'), ...references],
      },
    },
  );

test('services are listed by name in any language, and filtered by group, text and status, a page at a time', async () => {
  const host = await startHost({
    files: {
      ...echo,
      ...declared(
        'sales',
        { group: { id: 'sales', name: { en: 'Sales', de: 'Vertrieb' } } },
        {
          'a.xml': onEcho('offers', 'Éclair offers', '<name xml:lang="de">Zuckerwerk</name>'),
          'b.xml': onEcho('fees', 'fees', '<description xml:lang="en">What an éclair costs</description>'),
          'c.xml': descriptionXml('dead', { transport: 'ecko', name: 'Dead' }),
        },
      ),
    },
  });
  const ids = (query, headers) => host.serviceIds(`?group=sales${query}`, headers);
  expect(await ids('')).toEqual(['offers', 'fees']);
  expect(await ids('', { 'accept-language': 'fr;q=0.2, de-AT;q=0.9, *;q=0.1' })).toEqual(['fees', 'offers']);
  expect(await ids('&text=ECLAIR')).toEqual(['offers']);
  expect(await ids('&text=eclair&includeDescription=true')).toEqual(['offers', 'fees']);
  expect(await ids('&q=ECLAIR')).toEqual(['offers', 'fees']);
  expect(await ids('&q=eclair,+FEES')).toEqual(['fees']);
  expect(await ids('&text=.*')).toEqual([]);
  expect(await ids('&status=unavailable')).toEqual(['dead']);
  expect((await host.get('/api/services?group=sales&status=all&limit=1&offset=1')).body).toMatchObject({
    total: 3,
    services: [{ id: 'offers', group: 'sales' }],
  });
  expect((await host.get('/api/services/dead')).body).toMatchObject({
    status: 'unavailable',
    reason: expect.stringContaining('Did you mean "echo"?'),
  });
  const { groups } = (await host.get('/api/groups?locale=de_DE')).body;
  expect(groups).toEqual(
    expect.arrayContaining([
      { id: 'general', name: 'General', serviceCount: 1 },
      { id: 'sales', name: 'Vertrieb', serviceCount: 2 },
    ]),
  );
  expect(await answerOf(host, 'fees', 'hi', { query: '?locale=en_us' })).toBe('hi en-US');

  expect(await host.get('/api/services?group=sale')).toMatchObject(
    refusal(404, 'GROUP_NOT_FOUND', /Did you mean "sales"/),
  );
  expect(await host.invoke('offer')).toMatchObject(refusal(404, 'SERVICE_NOT_FOUND', /Did you mean "offers"/));
  for (const [query, culprit] of [
    ['limit=-1', /limit/],
    ['status=new', /status/],
    ['locale=!', /locale/],
    ['text=a&text=b', /text/],
  ]) {
    expect(await host.get(`/api/services?${query}`)).toMatchObject(refusal(400, 'INVALID_INPUT', culprit));
  }
});

test('of two with one name or id the better bundle wins, a file that runs stays, and the other is a problem until it takes over', async () => {
  const versioned = (version) => zipOf(serviceBundle('twin', `return '${version}';`, { version }));
  const rival = (name, ranking) =>
    zipOf(
      componentBundle(name, `getId() { return 'shared'; } run() { return { parameters: { answer: '${name}' } }; }`, {
        component: { provides: ['IServiceTransport'], properties: { 'service.ranking': ranking } },
      }),
    );
  const host = await startHost({
    files: {
      'z.zip': versioned('1.9.0'),
      'a.zip': versioned('1.10.0'),
      'low.zip': rival('low', 1),
      'up.zip': rival('up', 2),
      'second.xml': descriptionXml('shared', { name: 'second' }),
    },
  });
  host.drop('first.xml', descriptionXml('shared', { name: 'first' }));
  await eventually(async () =>
    expect(
      (await host.problems())
        .map(({ code, location }) => `${code} ${/(z\.zip|low\.zip|first\.xml)/.exec(location)?.[1]}`)
        .sort(),
    ).toEqual(['NAME_TAKEN first.xml', 'NAME_TAKEN low.zip', 'NAME_TAKEN z.zip']),
  );
  expect((await host.get('/api/services/shared')).body.name).toBe('second');
  expect([await answerOf(host, 'twin'), await answerOf(host, 'shared')]).toEqual(['1.10.0', 'up']);
  for (const name of ['a.zip', 'up.zip', 'second.xml']) host.remove(name);
  await answersWith(host, 'twin', '1.9.0');
  await answersWith(host, 'shared', 'low');
  await eventually(async () => expect(await host.problems()).toEqual([]));
});

test('an update whose manifest no longer parses, and a rollback to the same bytes, leave the instance untouched', async () => {
  const good = zipOf(serviceBundle('steady', 'return this.born;', { members: 'born = String(Math.random());' }));
  const host = await startHost({ files: { 'upload.zip': good } });
  const born = await answerOf(host, 'steady');
  host.drop('upload.zip', zipOf({ 'package.json': '{ "plugbay": ' }));
  await eventually(async () =>
    expect(await host.bundle('steady')).toMatchObject({
      state: 'active',
      error: expect.stringContaining('package.json'),
    }),
  );
  host.drop('upload.zip', good);
  await eventually(async () => expect((await host.bundle('steady')).error).toBeUndefined());
  expect(await answerOf(host, 'steady')).toBe(born);
});

test('coded catalogs are asked each time; one that throws, or has no group, spoils nothing else', async () => {
  const host = await startHost({
    files: {
      ...echo,
      ...inFolder(
        'moody',
        coded('moody', 'return [this.make(`for-${query.locale}`), { id: 7 }];', { group: 'absent' }),
      ),
      ...inFolder('broken', coded('broken', "throw new Error('no database');")),
      ...inFolder(
        'mirror',
        coded(
          'mirror',
          'return (await (this as any).manager.list({ ...query, text: "echo" })).map(({ id }: any) => this.make(`${id}-again`));',
          { references: [field('manager', 'IServiceManager')] },
        ),
      ),
    },
  });
  const { services, warnings } = (await host.get('/api/services?group=general&locale=fr')).body;
  expect(services.map(({ id, group }) => `${id} in ${group}`)).toEqual([
    'echo in general',
    'echo-again in general',
    'for-fr in general',
  ]);
  expect(warnings).toEqual([
    expect.stringMatching(/description from.*"moody\.main"/),
    expect.stringMatching(/"broken\.main".*no database/),
  ]);
  expect(await host.problems()).toMatchObject([{ message: expect.stringContaining('its group "absent"') }]);
  expect((await host.invoke('for-en')).status).toBe(200);
  expect(await host.invoke('for-fr')).toMatchObject(refusal(503, 'SERVICE_UNAVAILABLE', /no database/));
  await eventually(() => expect(host.log().match(/The catalog \\"broken\.main\\" failed/g)).toHaveLength(1));
});

test('a bundle is stopped and started, by request or by configuration, and clients hear of it', async () => {
  const host = await startHost({ files: { ...echo, 'loose.xml': onEcho('loose', 'Loose') } });
  const events = await followEvents(host);
  expect((await host.post('/api/bundles/echo/stop')).body).toMatchObject({
    state: 'disabled',
    components: [{ state: 'disabled' }],
  });
  expect([(await host.invoke('echo')).status, (await host.invoke('loose')).status]).toEqual([404, 503]);
  await eventually(() => expect(new Set(events.names())).toEqual(new Set(['bundles', 'catalog'])));
  expect((await send(`${host.url}/api/bundles/echo/start`, { method: 'POST' })).body.state).toBe('active');
  expect((await host.invoke('loose')).status).toBe(200);
  expect(await host.post('/api/bundles/ecco/stop')).toMatchObject(refusal(404, 'NOT_FOUND', /Did you mean "echo"/));

  host.configure({ bundles: { 'plugbay-ldap': { enabled: false } } });
  await eventually(async () => expect((await host.bundle('plugbay-ldap')).state).toBe('disabled'));
  expect(await host.stop()).toBe(0);
  await events.ended;
});

test('loose files go to the installer with the strongest claim, with their siblings, and survive its update', async () => {
  const installer = (name, patterns, version = '1.0.0') =>
    zipOf(
      serviceBundle(name, "return [...this.files].sort().map(([, text]) => text).join('|');", {
        version,
        component: { provides: ['IServiceTransport', 'IArtifactInstaller'] },
        members: `files = new Map<string, string>();
        getPatterns() { return ${JSON.stringify(patterns)}; }
        getSiblingPatterns(name: string) { return [name + '.*']; }
        install({ location, bytes, siblings }: any) {
          if (String(Buffer.from(bytes)) === 'bad') throw new Error('it is bad');
          this.files.set(location, [bytes, ...Object.values(siblings)].map((each: any) => String(Buffer.from(each))).join('+'));
        }
        uninstall(location: string) { this.files.delete(location); }`,
      }),
    );
  const host = await startHost({
    files: { 'wide.zip': installer('wide', ['*.txt']), 'a.txt': 'a', 'B.Rules.TXT': 'b', 'deep/c.rules.txt': 'c' },
  });
  expect(await answerOf(host, 'wide')).toBe('b|a|c');
  host.drop('narrow.zip', installer('narrow', ['*.rules.txt', 'a.txt']));
  expect(await eventually(() => answerOf(host, 'narrow'))).toBe('b|a|c');
  await answersWith(host, 'wide', '');
  host.drop('a.txt.extra', 'extra');
  host.remove('deep');
  await answersWith(host, 'narrow', 'b|a+extra');

  host.drop('a.txt', 'bad');
  await eventually(async () =>
    expect(await host.problems()).toMatchObject([{ message: expect.stringMatching(/a\.txt: it is bad/) }]),
  );
  host.drop('narrow.zip', installer('narrow', ['a.txt'], '2.0.0'));
  await answersWith(host, 'narrow', 'a+extra');
  await answersWith(host, 'wide', 'b');
});
