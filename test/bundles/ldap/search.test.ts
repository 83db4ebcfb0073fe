import fc from 'fast-check';
import { ForbiddenError } from 'plugbay/sdk';
import { afterTest } from '../../support/cleanup.js';
import { describeWith } from '../../support/programs.js';
import { counted, loginAs, searcher, uids } from './searches.js';
import { PEOPLE, person, record, slapd, startDirectory, SUFFIX } from './slapd.js';

const SEEDED = { seed: 3, numRuns: 60 };
const awkward = fc.string({ unit: fc.constantFrom(...'*()\\&|!=<>"aé日', '\\2a', '{0}', '{1}', '$&'), minLength: 1 });
const values = [...new Set(fc.sample(awkward, SEEDED))];
const ODD_NAMES = ['Doe\\, Zoë', 'back\\\\slash', '\\#1 \\+ \\"2\\" \\<3\\>', 'a=b', '007', '日本 😀', '\\ pad\\ '];

describeWith('slapd', slapd, 'searching OpenLDAP', () => {
  let directory;
  beforeAll(async () => {
    const unit = (ou) => record(`ou=${ou},${SUFFIX}`, { objectClass: 'organizationalUnit', ou });
    const role = (ou, cn, more) =>
      record(`cn=${cn},ou=${ou},${SUFFIX}`, { objectClass: 'organizationalRole', ...more });
    directory = await startDirectory({
      records: [
        ...['reader', 'capped', 'unpaged'].map((uid) => person(uid, uid)),
        person('jose', 'José Müller', {
          mail: ['a@example.org', 'b@example.org'],
          employeeNumber: ['007'],
          'title;lang-de': '0E68',
          jpegPhoto: 'text',
          description: 'bell \x07',
        }),
        person('odd', 'R&D (a*b) <x>'),
        ...Array.from({ length: 60 }, (_, n) => person(`u${n}`, `Staff ${n}`)),
        ...['values', 'names'].map(unit),
        ...values.map((description, n) => role('values', `v${n}`, { description })),
        ...ODD_NAMES.map((cn) => role('names', cn)),
      ],
      database: [
        `limits dn.exact="uid=capped,${PEOPLE}" size=10`,
        `limits dn.exact="uid=unpaged,${PEOPLE}" size=20 size.prtotal=disabled`,
        'limits users size=10 size.prtotal=unlimited',
      ].join('\n'),
    });
  });
  afterAll(() => directory?.stop());

  test('each value is an element in the spelling asked for; text stays text and bytes are base64', async () => {
    const attributes = 'CommonName, MAIL,employeenumber,title,jpegPhoto,description,telephoneNumber';
    const { parameters } = await searcher(directory.url)({ filter: 'uid=jose', 'result-attributes': attributes });
    expect(parameters).toEqual({
      'result-count': '1',
      'result-truncated': 'false',
      resultXML:
        `<searchresults><searchresult dn="uid=jose,${PEOPLE}"><CommonName>José Müller</CommonName>` +
        '<MAIL>a@example.org</MAIL><MAIL>b@example.org</MAIL><employeenumber>007</employeenumber>' +
        '<title options="lang-de">0E68</title><jpegPhoto encoding="base64">dGV4dA==</jpegPhoto>' +
        '<description encoding="base64">YmVsbCAH</description></searchresult></searchresults>',
    });
    const all = await searcher(directory.url)({ filter: '(uid=odd)', 'result-attributes': '' });
    expect(all.parameters.resultXML).toContain('<cn>R&#38;D (a*b) &#60;x&#62;</cn><sn>Sample</sn>');
  });

  test.each([
    ['(cn=*{0}*)', 'müll', ['jose']],
    ['(cn=Jos\\c3\\a9*)', '', ['jose']],
    ['(cn=*{0}*)', '*', ['odd']],
    ['(cn=*\\28a\\2ab\\29*)', '', ['odd']],
    ['(cn=*\\(a\\*b\\)*)', '', ['odd']],
    ['(|(cn=\\*)(cn=a\\\\)(uid=jose))', '', ['jose']],
    ['(uid={0})', '*', []],
    ['(uid={0})', 'x)(uid=*', []],
    ['(uid={0})', '', []],
    ['(mail=*{0}*)', '', ['jose']],
    ['(mail={7}*)', '', ['jose']],
    ['(&\n  (|(uid=odd) (uid=jose))\n  (!(cn=R*)) )', '', ['jose']],
    ['(&(uid=odd)(createTimestamp>={0})(createTimestamp<=29990101000000Z))', '20000101000000Z', ['odd']],
    ['(createTimestamp>={0})', '', []],
    ['(cn~={0})', 'reader', ['reader']],
    ['(cn:caseExactMatch:={0})', 'José Müller', ['jose']],
    ['(&(ou:dn:=people)({0}=odd))', 'uid', ['odd']],
  ])('%j with %j finds %j', async (filter, argument, expected) => {
    expect(uids(await searcher(directory.url)({ filter, 'filter-arg-0': argument }))).toEqual(expected);
  });

  test("a user's value matches as literal text, whole or in part", async () => {
    const search = searcher(directory.url);
    const found = async (filter, value) => {
      const where = { basedn: `ou=values,${SUFFIX}`, 'result-attributes': 'cn', 'result-count-limit': '0' };
      const { parameters } = await search({ ...where, filter, 'filter-arg-0': value, 'filter-arg-1': 'a' });
      return [...parameters.resultXML.matchAll(/<cn>v(\d+)/g)].map(([, n]) => values[n]);
    };
    const property = fc.asyncProperty(fc.oneof(fc.constantFrom(...values), awkward), async (value) => {
      expect(await found('(description={0})', value)).toEqual(values.filter((each) => each === value));
      expect(await found('(description=*{0}*)', value)).toEqual(values.filter((each) => each.includes(value)));
    });
    await fc.assert(property, { seed: 4, numRuns: 150 });
  });

  test.each(ODD_NAMES)('the DN of cn=%s is as the server spells it, and can be searched from', async (cn) => {
    const namesAt = async (basedn) => {
      const search = { basedn, scope: 'base', filter: '', 'result-attributes': 'entryDN' };
      const { resultXML } = (await searcher(directory.url)(search)).parameters;
      const [, ...names] = /dn="(.*?)"><entryDN>(.*?)</.exec(resultXML);
      return names.map((name) => name.replace(/&#(\d+);/g, (_, code) => String.fromCharCode(code)));
    };
    const [dn, entryDn] = await namesAt(`cn=${cn},ou=names,${SUFFIX}`);
    expect(dn).toBe(entryDn);
    expect(await namesAt(dn)).toEqual([dn, dn]);
  });

  test('the scope and a DN in the URL say where to look', async () => {
    const search = searcher(`${directory.url}/${SUFFIX}`);
    const count = async (parameters) =>
      (await search({ filter: '(uid=jose)', ...parameters })).parameters['result-count'];
    const scopes = [
      { basedn: '' },
      { basedn: '', scope: 'one' },
      { basedn: 'ou=people', scope: 'ONE' },
      { scope: 'base' },
    ];
    expect(await Promise.all(scopes.map(count))).toEqual(['1', '0', '1', '0']);
    await expect(search({ basedn: 'ou=nobody' })).rejects.toThrow(/no entry at "basedn".*32/);
  });

  test.each([
    ['reader', '', '50 true'],
    ['reader', '1', '1 true'],
    ['reader', '59', '59 true'],
    ['reader', '60', '60 false'],
    ['reader', '0', '60 false'],
    ['capped', '50', '10 true'],
    ['unpaged', '50', '20 true'],
  ])(
    "of 60 entries, %s with the limit %j gets, past the server's own where it allows: %s",
    async (uid, limit, expected) => {
      for (const pageSize of [7, 200]) {
        const search = searcher(directory.url, { pageSize });
        expect(counted(await search({ filter: '(cn=Staff*)', 'result-count-limit': limit }, loginAs(uid)))).toBe(
          expected,
        );
      }
    },
  );

  test('a provider beats the security parameters, and a wrong password never borrows a right one', async () => {
    const search = searcher(directory.url);
    const own = (password) => ({
      filter: '(uid=odd)',
      'security-principal': `uid=jose,${PEOPLE}`,
      'security-credentials': password,
    });
    const noProvider = { credentials: undefined };
    expect(uids(await search(own('pw-jose'), noProvider))).toEqual(['odd']);
    expect(await search(own('wrong'), noProvider)).toMatchObject({
      status: 401,
      message: expect.stringMatching(/refused/),
    });
    expect(uids(await search(own('wrong')))).toEqual(['odd']);
    expect((await search({}, { credentials: { username: 'not a DN', password: 'x' } })).status).toBe(401);
    await expect(search({ ...own('pw-jose'), 'security-authentication': 'None' }, noProvider)).rejects.toThrow(
      'credentials',
    );
  });

  test('an answer past the size limit is refused, and the next search works', async () => {
    const search = searcher(directory.url);
    await expect(search({}, { maxResponseBytes: 500 })).rejects.toThrow('limits.maxResponseBytes');
    expect(counted(await search({}))).toBe('50 true');
  });

  test('referrals are followed only to configured hosts, under the egress rules', async () => {
    const ref = `${directory.url}/${PEOPLE}`;
    const away = record(`ou=away,${PEOPLE}`, { objectClass: ['referral', 'extensibleObject'], ou: 'away', ref });
    const zones = record(`ou=zones,${PEOPLE}`, {
      objectClass: ['referral', 'extensibleObject'],
      ou: 'zones',
      ref: 'ldap://127.0.0.1:1/DC=DomainDnsZones,DC=example,DC=org',
    });
    const front = await startDirectory({ records: [person('reader', 'Local'), away, zones] });
    afterTest(front.stop);
    const wanted = { filter: '(|(cn=Local)(uid=jose))' };
    const atReferral = { ...wanted, basedn: `ou=away,${PEOPLE}` };

    const closed = searcher(front.url, { referralHosts: [`127.0.0.1:${front.port}`] });
    expect(uids(await closed(wanted))).toEqual(['reader']);
    expect(counted(await closed(wanted))).toBe('1 true');
    await expect(closed(atReferral)).rejects.toThrow('referralHosts');

    const open = searcher(front.url, { referralHosts: [`127.0.0.1:${directory.port}`] });
    expect(uids(await open(wanted))).toEqual(['jose', 'reader']);
    expect(counted(await open(wanted))).toBe('2 false');
    expect(uids(await open(atReferral))).toEqual(['jose']);
    expect(counted(await open({ 'result-count-limit': '5' }))).toBe('5 true');
    const checkAddress = async (url) => {
      if (url !== front.url) throw new ForbiddenError(url);
    };
    await expect(open(wanted, { checkAddress })).rejects.toMatchObject({ code: 'FORBIDDEN', message: directory.url });
  });
});
