// What OpenLDAP never sends, from a server that answers as Active Directory does.
import net from 'node:net';
import { messageSplitter } from '../../../bundles/ldap/framing.js';
import { listen } from '../../support/servers.js';
import { ber } from './ber.js';
import { counted, searcher } from './searches.js';

const MEMBERS = Array.from({ length: 3200 }, (_, n) => `cn=u${n}`);
const attribute = ([type, values]) => ber(0x30, ber(4, type), ber(0x31, ...values.map((value) => ber(4, value))));

/** Gives an anonymous `search`. `entriesFor` is given each request as text, and gives `[dn, attributes]` pairs. */
async function directory(entriesFor, code = 0) {
  const answer = (socket, request) => {
    const at = request[1] < 0x80 ? 2 : request[1] - 0x80 + 2;
    const message = (operation) => ber(0x30, request.subarray(at, at + 3), operation);
    for (const [dn, attributes] of entriesFor(request.toString('latin1'))) {
      socket.write(message(ber(0x64, ber(4, dn), ber(0x30, ...Object.entries(attributes).map(attribute)))));
    }
    socket.write(message(ber(0x65, [10, 1, code], ber(4), ber(4))));
  };
  const server = net.createServer({ noDelay: true }, (socket) =>
    socket.on(
      'data',
      messageSplitter((request) => answer(socket, request)),
    ),
  );
  const { url } = await listen(server, 'ldap');
  const search = searcher(url);
  return { url, search: (parameters) => search(parameters, { credentials: undefined }) };
}

const groupWith = (option) => (request) => {
  const [, from = '0', to = '*'] = /member;range=(\d+)-(\d+|\*)/i.exec(request) ?? [];
  const last = Math.min(Number(from) + 1499, to === '*' ? Infinity : Number(to));
  const type = `member;${option}=${from}-${last >= MEMBERS.length - 1 ? '*' : last}`;
  return [['cn=big', { member: [], [type]: MEMBERS.slice(Number(from), last + 1) }]];
};
const valuesIn = ({ parameters }) => [...parameters.resultXML.matchAll(/>(cn=u\d+)</g)].map(([, value]) => value);

test.each([
  ['member', 'range', '<member>', 0, 3200],
  ['member', 'Range', '<member>', 0, 3200],
  ['Member;Range=0-*', 'range', '<Member options="range=0-*">', 0, 3200],
  ['member;RANGE=1500-*', 'range', '<member options="range=1500-*">', 1500, 3200],
  ['member;range=0-9', 'range', '<member options="range=0-9">', 0, 10],
  ['member;range=100-1999', 'range', '<member options="range=100-1999">', 100, 2000],
])('%s, from a server that says %s, is followed to its end', async (asked, option, element, from, to) => {
  const result = await (await directory(groupWith(option))).search({ 'result-attributes': asked });
  expect(valuesIn(result)).toEqual(MEMBERS.slice(from, to));
  expect(result.parameters.resultXML.split(element)).toHaveLength(to - from + 1);
  expect(counted(result)).toBe('1 false');
});

test('a server that repeats its first range ends the search, which is marked as cut', async () => {
  const result = await (await directory(() => groupWith('range')(''))).search({ 'result-attributes': 'member' });
  expect([valuesIn(result).length, counted(result)]).toEqual([1500, '1 true']);
});

test('odd DNs are passed as they came, with escapes for what XML cannot hold', async () => {
  const names = [
    'no equals sign',
    'cn=a,,o=b',
    'cn=#zz',
    'cn=a\\',
    'CN=x\\0ADEL:1',
    '',
    'cn=bell\x07',
    Buffer.from('cn=Zo\xeb', 'latin1'),
  ];
  const { parameters } = await (await directory(() => names.map((dn) => [dn, { uid: ['a'] }]))).search();
  expect([...parameters.resultXML.matchAll(/dn="(.*?)"/g)].map(([, dn]) => dn)).toEqual([
    ...names.slice(0, -2),
    'cn=bell\\07',
    'cn=Zo\\eb',
  ]);
});

test.each(['(a={0})', '(a~={0})', '(a>={0})', '(a<={0})', '(a={0}*)', '(a=*{0}*)', '(a=*{0})', '(!(a:1.2:={0}))'])(
  '%s carries bytes exactly, from escapes and from base64',
  async (filter) => {
    const { search } = await directory((request) => (request.includes('\x04\xff\x00\xc3*') ? [['cn=found', {}]] : []));
    expect(counted(await search({ filter, 'filter-arg-0-base64': '/wDDKg==' }))).toBe('1 false');
    expect(counted(await search({ filter: filter.replace('{0}', '\\ff\\00\\C3\\2a') }))).toBe('1 false');
  },
);

test('a busy server counts as a 503, and the next in the list is tried', async () => {
  const [busy, ready] = [await directory(() => [], 51), await directory(() => [['cn=found', {}]])];
  await expect(busy.search()).rejects.toMatchObject({ transportStatus: 503 });
  expect(counted(await busy.search({ url: `${busy.url} ${ready.url}` }))).toBe('1 false');
});
