import fc from 'fast-check';
import { parse } from 'yaml';
import { makeCertificates } from '../bundles/certificates.js';
import { PEOPLE, person, record, slapd, startDirectory, SUFFIX } from '../bundles/ldap/slapd.js';
import { refusal } from '../support/bundles.js';
import { afterTest } from '../support/cleanup.js';
import { startHost } from '../support/host.js';
import { examplesOn } from '../support/manual.js';
import { describeWith, findProgram } from '../support/programs.js';
import { eventually } from '../support/wait.js';

const dn = (uid) => `uid=${uid},${PEOPLE}`;
const groupDn = (name) => `cn=${name},${SUFFIX}`;
const group = (cn, ...member) =>
  record(groupDn(cn), { objectClass: 'groupOfNames', cn, description: `All of ${cn}`, member });
const ODD = '*)(uid=*\\';
const MANY = Array.from({ length: 120 }, (_, index) => `m${index}`);
// The attributes of Active Directory that the look-ups need and OpenLDAP lacks.
const AD_SCHEMA = ['sAMAccountName', 'userPrincipalName']
  .map((name, index) => `attributetype ( 1.1.2.1.${index + 1} NAME '${name}' SUP name )`)
  .concat(
    "attributetype ( 1.1.2.1.3 NAME 'objectSid' EQUALITY octetStringMatch SYNTAX 1.3.6.1.4.1.1466.115.121.1.40 )",
    "attributetype ( 1.1.2.1.4 NAME 'primaryGroupID' EQUALITY integerMatch SYNTAX 1.3.6.1.4.1.1466.115.121.1.27 )",
  )
  .join('\n');
/** The SID S-1-5-21-DOMAIN-RID. A domain of 42 puts a star among its bytes. */
const sid = (domain, rid) =>
  Buffer.from([1, 3, 0, 0, 0, 0, 0, 5, 21, 0, 0, 0, domain, 0, 0, 200, rid % 256, rid >> 8, 0, 0]);
const account = (name, more) =>
  person(name, name, { objectClass: ['inetOrgPerson', 'extensibleObject'], sAMAccountName: name, ...more });
const referral = (ou, parent, target) =>
  record(`ou=${ou},${parent}`, {
    objectClass: ['referral', 'extensibleObject'],
    ou,
    ref: `ldap://127.0.0.1:1/${target}`,
  });
const RECORDS = [
  account('eve', { objectSid: sid(42, 1104), primaryGroupID: '513' }),
  account('fay', { objectSid: sid(43, 1104), primaryGroupID: '513', gidNumber: '7' }),
  record(groupDn('Domain Users'), {
    objectClass: ['groupOfNames', 'extensibleObject'],
    cn: 'Domain Users',
    member: dn('gone'),
    objectSid: sid(42, 513),
  }),
  group('printing', groupDn('Domain Users')),
  group('partners', dn('ada'), 'uid=zed,o=elsewhere'),
  referral('dns', SUFFIX, 'DC=DomainDnsZones,DC=example'),
  person('ada', 'Ada Byron', {
    mail: 'ada@example.com',
    givenName: 'Ada',
    title: 'Chief',
    telephoneNumber: '+1 555',
    mobile: '+1 777',
  }),
  person('bob', 'Åke Bob', { mail: 'team@example.com', manager: dn('ada'), displayName: 'Åke' }),
  person('cy', 'Cy', { mail: 'team@example.com', manager: dn('ada'), title: ODD }),
  person('dee', 'Dee', {
    objectClass: ['inetOrgPerson', 'extensibleObject'],
    sAMAccountName: 'DEE1',
    userPrincipalName: 'dee@corp.example',
  }),
  ...MANY.map((uid) => person(uid, `Member ${uid}`)),
  group('staff', dn('ada'), groupDn('sales'), dn('gone')),
  group('sales', dn('bob'), groupDn('staff'), dn('ada')),
  group('loop', groupDn('loop')),
  group('many', ...MANY.map(dn)),
  record(groupDn('unique'), { objectClass: 'groupOfUniqueNames', cn: 'unique', uniqueMember: dn('cy') }),
  record(groupDn('unix'), { objectClass: 'posixGroup', cn: 'unix', gidNumber: '7', memberUid: ['cy', 'dee'] }),
];

describeWith('slapd', slapd, 'the directory services', () => {
  let directory, ca;
  beforeAll(async () => {
    const certificates = makeCertificates(findProgram('openssl'));
    ca = certificates.ca;
    directory = await startDirectory({
      records: RECORDS,
      global: `include /etc/ldap/schema/nis.schema\n${AD_SCHEMA}`,
      tls: { ca, ...certificates.server },
    });
  });
  afterAll(() => directory.stop());
  const configFor = (more) => ({
    connections: {
      directory: { url: directory.url, baseDn: SUFFIX, username: dn('ada'), password: 'pw-ada', ...more },
    },
  });
  const ids = (rows) => rows.map(({ id }) => id);

  test('a test of the connection tells a wrong login and a wrong base from a sound one', async () => {
    const { directory: sound } = configFor().connections;
    const connections = {
      directory: sound,
      login: { ...sound, password: 'wrong' },
      base: { ...sound, baseDn: 'o=none' },
    };
    const host = await startHost({ config: { connections } });
    const trials = Object.keys(connections).map(
      async (name) => (await host.post(`/api/connections/${name}/test`)).body,
    );
    expect(await Promise.all(trials)).toMatchObject([
      { outcome: 'works' },
      { outcome: 'failed', detail: expect.stringContaining('connections.login.username') },
      { outcome: 'failed', detail: expect.stringContaining('has no entry') },
    ]);
  });

  test("the manual's configuration opens them to users, over TLS with a private authority, and outlasts a restart", async () => {
    const { groups } = parse(examplesOn('reference/directory.md', 'yaml')[0]);
    const auth = { tokens: [{ token: 'made-up-0123456789', user: 'kim' }] };
    const options = { headers: { authorization: 'Bearer made-up-0123456789' } };
    const host = await startHost({ config: { ...configFor({ url: directory.secureUrl, ca }), auth } });
    expect((await host.invoke('directory_getUser', { user: 'ada' }, options)).status).toBe(404);
    host.configure({ ...configFor({ url: directory.secureUrl, ca }), auth, groups });
    await eventually(async () => expect(await host.serviceIds('?group=directory', options.headers)).toHaveLength(5));
    const ada = {
      found: 'true',
      id: 'ada',
      email: 'ada@example.com',
      displayName: 'Ada Byron',
      firstName: 'Ada',
      lastName: 'Sample',
      title: 'Chief',
      phone: '+1 555',
      manager: '',
      dn: dn('ada'),
      truncated: 'false',
    };
    for (const user of ['ada', ' ADA@example.com ', dn('ada')])
      expect(await host.outputs('directory_getUser', { user }, options)).toEqual(ada);
    await directory.restart();
    expect(await host.outputs('directory_getUser', { user: 'nobody' }, options)).toMatchObject({
      found: 'false',
      id: '',
    });
    expect(await host.invoke('directory_getUser', { user: 'team@example.com' }, options)).toMatchObject(
      refusal(422, 'SERVICE_FAULT', /More than one user/),
    );
  });

  test('they search, and follow managers and nested groups to their end', async () => {
    const host = await startHost({ config: configFor({ startTls: true, ca }) });
    const call = (name, inputs) => host.outputs(`directory_${name}`, inputs);
    expect(ids((await call('searchUsers', { text: 'åke' })).users)).toEqual(['bob']);
    expect(ids((await call('searchUsers', { text: 'chie', attribute: 'title' })).users)).toEqual(['ada']);
    expect(
      await call('searchUsers', { text: 'member' }).then(({ users, truncated }) => [users.length, truncated]),
    ).toEqual([100, 'true']);
    expect(ids((await call('getRelatedUsers', { user: 'ada', relation: 'reports' })).users)).toEqual(['bob', 'cy']);
    expect(ids((await call('getRelatedUsers', { user: 'bob', relation: 'manager' })).users)).toEqual(['ada']);
    expect((await call('getRelatedUsers', { user: 'ada', relation: 'manager' })).users).toEqual([]);

    expect(await call('getGroup', { group: 'Staff' })).toMatchObject({
      found: 'true',
      name: 'staff',
      description: 'All of staff',
    });
    const members = { staff: ['ada', 'bob'], loop: [], unique: ['cy'], unix: ['cy', 'dee', 'fay'], none: [] };
    for (const [name, expected] of Object.entries(members)) {
      expect([name, ids((await call('getGroup', { group: name })).members)]).toEqual([name, expected]);
      for (const user of ['ada', 'bob', 'cy', 'fay', 'nobody']) {
        expect([name, user, (await call('isUserInGroup', { user, group: name })).member]).toEqual([
          name,
          user,
          String(expected.includes(user)),
        ]);
      }
    }
    expect((await call('getGroup', { group: groupDn('many') })).members).toHaveLength(MANY.length);
  });

  test("a user is in their primary group, and in those that hold it, but not in another domain's", async () => {
    const host = await startHost({ config: configFor({ schema: 'active-directory' }) });
    for (const group of ['Domain Users', 'printing']) {
      expect(await host.outputs('directory_getGroup', { group })).toMatchObject({
        members: [{ id: 'eve' }],
        truncated: 'false',
      });
      for (const [user, member] of [
        ['eve', 'true'],
        ['fay', 'false'],
      ])
        expect(await host.outputs('directory_isUserInGroup', { user, group })).toEqual({ member, truncated: 'false' });
    }
    expect((await host.outputs('directory_getGroup', { group: 'partners' })).truncated).toBe('true');
  });

  test('an answer that a referred part of the tree could change says so', async () => {
    const parted = await startDirectory({
      records: [
        person('ada', 'Ada'),
        person('bob', 'Bob'),
        group('staff', dn('ada')),
        referral('child', SUFFIX, 'DC=child,DC=example'),
      ],
    });
    afterTest(parted.stop);
    const host = await startHost({ config: configFor({ url: parted.url }) });
    for (const [name, inputs, truncated] of [
      ['getUser', { user: 'ada' }, 'false'],
      ['getUser', { user: 'zed' }, 'true'],
      ['getGroup', { group: 'staff' }, 'false'],
      ['getGroup', { group: 'none' }, 'true'],
      ['getRelatedUsers', { user: 'ada', relation: 'manager' }, 'false'],
      ['getRelatedUsers', { user: 'ada', relation: 'reports' }, 'true'],
      ['isUserInGroup', { user: 'ada', group: 'staff' }, 'false'],
      ['isUserInGroup', { user: 'bob', group: 'staff' }, 'true'],
      ['isUserInGroup', { user: 'zed', group: 'staff' }, 'true'],
    ])
      expect([name, inputs, await host.outputs(`directory_${name}`, inputs)]).toMatchObject([
        name,
        inputs,
        { truncated },
      ]);
  });

  test('any input stays a value in a filter', async () => {
    const host = await startHost({ config: configFor() });
    const text = fc
      .array(fc.constantFrom('*', ')', '(', '\\', '\\2a', '|', '&', 'uid=', '{0}', '\0', `,${SUFFIX}`), {
        minLength: 1,
        maxLength: 5,
      })
      .map((parts) => parts.join(''));
    const property = fc.asyncProperty(text, async (value) => {
      expect((await host.outputs('directory_getUser', { user: value })).found).toBe('false');
      expect((await host.outputs('directory_getGroup', { group: value })).found).toBe('false');
      const { users } = await host.outputs('directory_searchUsers', { text: value, attribute: 'title' });
      expect(ids(users)).toEqual(ODD.includes(value) ? ['cy'] : []);
    });
    await fc.assert(property, { seed: 20_261_225, numRuns: 60 });
  });

  test('the schema and single attributes can be changed, and each slip says what to mend', async () => {
    const host = await startHost();
    expect((await host.get('/api/services?group=directory')).status).toBe(404);
    for (const [more, user, expected] of [
      [
        { schema: 'active-directory' },
        'dee@corp.example',
        { body: { outputs: { id: 'DEE1', email: 'dee@corp.example' } } },
      ],
      [{ 'attribute.phone': 'mobile' }, 'ada', { body: { outputs: { phone: '+1 777' } } }],
      [{ 'attribute.fone': 'mobile' }, 'ada', refusal(503, 'SERVICE_UNAVAILABLE', /"attribute\.fone".*phone/)],
      [{ userFilter: '(a=b' }, 'ada', refusal(503, 'SERVICE_UNAVAILABLE', /bad "userFilter"/)],
      [
        { baseDn: `ou=none,${SUFFIX}` },
        'ada',
        refusal(503, 'SERVICE_UNAVAILABLE', /"baseDn" that the directory lacks/),
      ],
      [{ password: 'wrong' }, 'ada', refusal(502, 'TRANSPORT_FAILED', /connections\.directory\.username/)],
      [{ url: directory.secureUrl }, 'ada', refusal(502, 'TRANSPORT_FAILED', /not trusted/)],
    ]) {
      host.configure(configFor(more));
      await eventually(async () => expect(await host.invoke('directory_getUser', { user })).toMatchObject(expected));
    }
  });
});
