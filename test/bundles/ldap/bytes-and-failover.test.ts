import { ForbiddenError } from 'plugbay/sdk';
import { afterTest } from '../../support/cleanup.js';
import { tempFolder } from '../../support/folders.js';
import { describeWith, findProgram, freePort } from '../../support/programs.js';
import { rawServer } from '../../support/servers.js';
import { makeCertificates } from '../certificates.js';
import { loginAs, searcher, uids } from './searches.js';
import { PEOPLE, person, slapd, startDirectory, SUFFIX } from './slapd.js';

const openssl = findProgram('openssl');
const GUID = Buffer.from('ff00c32a28295c80fe0102030405e9aa', 'hex');
const GUID_SCHEMA =
  "attributetype ( 1.2.840.113556.1.4.2 NAME 'objectGUID' EQUALITY octetStringMatch ORDERING octetStringOrderingMatch " +
  'SUBSTR octetStringSubstringsMatch SYNTAX 1.3.6.1.4.1.1466.115.121.1.40 )';

describeWith('slapd', slapd && openssl, 'OpenLDAP', () => {
  let directory, certificates;
  const reader = { filter: '(uid=reader)' };
  beforeAll(async () => {
    certificates = makeCertificates(openssl);
    const withGuid = (uid, objectGUID) =>
      person(uid, uid, { objectClass: ['inetOrgPerson', 'extensibleObject'], objectGUID });
    directory = await startDirectory({
      // The second is what the first turns into if it is read as text.
      records: [person('reader', 'Reader'), withGuid('bytes', GUID), withGuid('spoilt', GUID.toString())],
      global: GUID_SCHEMA,
      tls: { ca: certificates.ca, ...certificates.server },
    });
  });
  afterAll(() => directory?.stop());

  test.each([
    '(objectGUID={0})',
    '(objectGUID:octetStringMatch:={0})',
    '(&(objectGUID>={0})(objectGUID<={0}))',
    '(objectGUID={0}*)',
    '(objectGUID=*{0}*)',
    '(objectGUID=*{0})',
  ])('an objectGUID that was returned is found by %s', async (filter) => {
    const search = searcher(directory.url);
    const { parameters } = await search({ filter: '(uid=bytes)', 'result-attributes': 'objectGUID' });
    const [, returned] = /encoding="base64">(.*?)</.exec(parameters.resultXML);
    expect(uids(await search({ filter, 'filter-arg-0-base64': returned }))).toEqual(['bytes']);
    const escaped = GUID.toString('hex').replace(/../g, '\\$&');
    expect(uids(await search({ filter: filter.replaceAll('{0}', escaped) }))).toEqual(['bytes']);
  });

  test('the whole range of an attribute is read from a directory that knows no ranges', async () => {
    expect(uids(await searcher(directory.url)({ ...reader, 'result-attributes': 'uid;Range=0-*' }))).toEqual([
      'reader',
    ]);
  });

  test('a list of URLs fails over past a closed port and a silent server, which is then tried last', async () => {
    const [closed, silent] = [`ldap://127.0.0.1:${await freePort()}`, await rawServer(() => {}, 'ldap')];
    const search = searcher(`${closed}/ ${silent.url}/o=other\n  ${directory.url}/${SUFFIX}`, {
      failoverTimeoutMs: 1500,
    });
    expect(uids(await search({ ...reader, basedn: 'ou=people' }))).toEqual(['reader']);
    expect(uids(await search({ ...reader, basedn: 'ou=people' }))).toEqual(['reader']);
    expect(silent.sockets).toHaveLength(1);
  });

  test('a space in the DN of a URL starts no other URL', async () => {
    const search = searcher(`${directory.url}/${PEOPLE.replace(',', ', ')}`);
    expect(uids(await search({ ...reader, basedn: '' }))).toEqual(['reader']);
  });

  test('a refused login is not tried on the next server, and each URL must pass the egress rules', async () => {
    const next = await rawServer(() => {}, 'ldap');
    const search = searcher(`${directory.url} ${next.url}`);
    expect((await search(reader, loginAs('reader', 'wrong'))).status).toBe(401);
    const checkAddress = async (url) => {
      if (url === next.url) throw new ForbiddenError(url);
    };
    await expect(search(reader, { checkAddress })).rejects.toMatchObject({ code: 'FORBIDDEN' });
    expect(next.sockets).toHaveLength(0);
  });

  test('a failed connection says that it is one and names each server, unlike a bad certificate', async () => {
    const urls = (await Promise.all([1, 2].map(() => rawServer((socket) => socket.destroy(), 'ldap')))).map(
      ({ url }) => url,
    );
    await expect(searcher(urls[0])()).rejects.toMatchObject({ connectionFailed: true });
    await expect(searcher(urls.join(' '))()).rejects.toMatchObject({
      connectionFailed: true,
      message: expect.stringMatching(urls.join('.*')),
    });
    await expect(searcher(directory.secureUrl)()).rejects.toMatchObject({ connectionFailed: false });
  });

  test('"ca" adds to NODE_EXTRA_CA_CERTS', async () => {
    const before = process.env.NODE_EXTRA_CA_CERTS;
    afterTest(() =>
      before === undefined ? delete process.env.NODE_EXTRA_CA_CERTS : (process.env.NODE_EXTRA_CA_CERTS = before),
    );
    const { ca } = makeCertificates(openssl);
    await expect(searcher(directory.secureUrl, { ca })(reader)).rejects.toThrow(/not trusted|ended the connection/);
    process.env.NODE_EXTRA_CA_CERTS = `${tempFolder({ 'ca.pem': certificates.ca })}/ca.pem`;
    expect(uids(await searcher(directory.secureUrl, { ca })(reader))).toEqual(['reader']);
  });
});
