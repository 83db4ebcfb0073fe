import { readXml } from '../../host/xml/read-xml.js';

const read = (content) => readXml(content, 'f.xml');

test('elements have local names, namespaces, attributes, exact text and lines', () => {
  const { root } = read(
    '\r\n\r\n<?xml version="1.0"?>\r\n<s:a xmlns:s="urn:s" xmlns="urn:d">\r\n<!-- one\r\n& two -->\r\n' +
      '<b xml:lang="fr" q="x &gt; 1\r\n&#10;"> 007 &amp;lt;&#xE9;<!--\n--><![CDATA[<&amp;>]]></b><c xmlns=""/></s:a>',
  );
  expect(root).toMatchObject({ name: 'a', prefix: 's', namespace: 'urn:s', line: 4, attributes: {} });
  expect(root.children).toMatchObject([
    { name: 'b', namespace: 'urn:d', namespaces: { s: 'urn:s' }, line: 7, text: ' 007 &lt;é<&amp;>' },
    { name: 'c', namespace: '', line: 9 },
  ]);
  expect(root.children[0].attributes).toEqual({ 'xml:lang': 'fr', q: 'x > 1 \n' });
});

test('names that JavaScript objects use are ordinary names', () => {
  const { root } = read('<constructor __proto__="1"><__proto__/><toString a="b"/></constructor>');
  expect([root.name, ...root.children.map(({ name }) => name)]).toEqual(['constructor', '__proto__', 'toString']);
  expect(Object.entries(root.attributes)).toEqual([['__proto__', '1']]);
});

test.each([
  ['UTF-8 with a mark', Buffer.from('\uFEFF<a>é€</a>')],
  ['UTF-16', Buffer.from('\uFEFF<a>é€</a>', 'utf16le')],
  ['a declared encoding', Buffer.from('<?xml version="1.0" encoding="ISO-8859-15"?><a>\xe9\xa4</a>', 'latin1')],
])('%s is decoded', (_, bytes) => expect(read(bytes).root.text).toBe('é€'));

test('a bare ampersand is read as one, with a warning for its line', () => {
  const { root, warnings } = read('<a u="?x=1&y=2">\n(&(a=b))</a>');
  expect([root.attributes.u, root.text]).toEqual(['?x=1&y=2', '\n(&(a=b))']);
  expect(warnings.map(({ line }) => line)).toEqual([1, 2]);
});

test.each([
  ['', /:1: the file is empty/],
  ['<!-- only -->', /:1: .*Start tag expected/],
  ['\n<!DOCTYPE a [<!ENTITY e "x">]><a/>', /:2: a DOCTYPE/],
  ['<a>\n<b>\n<c>text', /:3: the file ends before <c>/],
  ['<a>\n<b></a>', /:2: .*closing tag 'b'/],
  ['<a>\n&nbsp;</a>', /:2: .*"&nbsp;"/],
  ['<a>&#0;</a>', /"&#0;"/],
  ['<a>\n\x01</a>', /:2: .*U\+0001/],
  ['<a>\n<!-- open</a>', /:2: this comment never ends/],
  ['<a/>\n<b/>', /:2: <b> is a second root/],
  ['<a b="1 < 2"/>', /"&lt;"/],
  ['<x:a/>', /prefix of <x:a>/],
  ['<a>'.repeat(5000) + '</a>'.repeat(5000), /nested more than 100/],
  [Buffer.from('<?xml version="1.0" encoding="klingon"?><a/>'), /encoding "klingon" is unknown/],
])('malformed file %# is refused with its cause', (content, message) => expect(() => read(content)).toThrow(message));
