import fc from 'fast-check';
import { SourceError } from '../../../host/reporting/problems.js';
import { NOT_XML_CHARACTER } from '../../../host/xml/check-markup.js';
import { JsonSource } from '../../../host/services/mapping/documents/json-source.js';
import { parseJson, writeJson } from '../../../host/services/mapping/values/json.js';
import { XmlSource } from '../../../host/services/mapping/documents/xml-source.js';
import { MappingError } from '../../../host/services/mapping/values/mapping-error.js';
import { compileQuery, engineQuery } from '../../../host/services/mapping/xpath/query.js';
import { parseXPath } from '../../../host/services/mapping/xpath/syntax.js';
import { ServiceError } from '../../../sdk/index.js';
import { put, read, seeded, writer } from './mappings.js';

const from = fc.constantFrom;
const joined = (part, separator, maxLength, minLength = 1) =>
  fc.array(part, { minLength, maxLength }).map((parts) => parts.join(separator));
const sequence = (...parts) => fc.tuple(...parts).map((texts) => texts.join(''));
const tricky = from(...'<>&"\'\\\r\n\t \0\uFEFF\ud800é😀\u{10F800}\u{10F802}', ']]>', '&amp;', '</r>', '","x":"');
const anyText = joined(fc.oneof(tricky, fc.string({ unit: 'binary', maxLength: 3 })), '', 12, 0);

test("users' values stay text in XML, or are refused", () => {
  const write = writer('xml', ['v'], put('v', 'r/@a') + put('v', 'r/e'));
  const property = fc.property(anyText, (text) => {
    const v = `.${text}`;
    if (NOT_XML_CHARACTER.test(v)) return void expect(() => write({ v })).toThrow(/input "v"/);
    expect(read('xml', write({ v }), 'concat(count(//* | //@*), r/@a, r/e)')).toBe(`3${v}${v}`);
  });
  fc.assert(property, seeded);
});

test('any string survives JSON, written and then read directly or by the engine', () => {
  const write = writer('json', ['v'], put('v', 'r/e'));
  const property = fc.property(anyText, (v) => {
    const body = write({ v });
    expect(JSON.parse(body)).toEqual({ r: { e: v } });
    expect(['r/e', '//e/text()', 'substring(r/e, 1)'].map((ref) => read('json', body, ref))).toEqual([v, v, v]);
  });
  fc.assert(property, seeded);
});

describe('refs give what the XPath engine alone gives', () => {
  const name = from('a', 'a', 'b', '*', '*', 'p:a', 'p:*', 'item', 'a_b');
  const filter = from(
    '',
    '',
    '',
    '',
    '[1]',
    '[2]',
    "[a='1']",
    "[.='x']",
    "[@k='1']",
    "[@key='a b']",
    "['1'=* and b='x']",
    "[a/b='1'][1]",
  );
  const path = sequence(
    from('', '', '/', './', '../', '../../'),
    joined(sequence(name, filter), '/', 2),
    from('', '', '', '/@k', '/@key', '/@*', '/.'),
  );
  const ref = fc.oneof(
    sequence(path, from(' | ', '//', '/../', '/ancestor::*/', '//text() | (/*)//'), fc.oneof(name, from('@*', '.'))),
    sequence(
      from('(//*)', '//*', '(//a | //@*)'),
      from('//*', '/..', '/following::*[1]//text()', '/preceding-sibling::*'),
    ),
    path,
    path,
    path.map((p) => `count(${p})`),
    path.map((p) => `concat(${p}, '-', .)`),
    path.map((p) => `${p} * 2 + count(../*)`),
  );
  const trees = fc.letrec((tie) => ({
    element: fc
      .tuple(
        from('a', 'b', 'p:a'),
        from('', ' k="1"', ' k="2" p:k="1"', ' xmlns="urn:p"'),
        joined(tie('content'), '', 4, 0),
      )
      .map(([tag, attributes, content]) => `<${tag}${attributes}>${content}</${tag}>`),
    content: fc.oneof({ maxDepth: 3 }, from('1', 'x', '<!--c-->', '<?a b?>'), tie('element'), tie('element')),
    object: fc.dictionary(from('a', 'b', 'a b', 'item'), tie('value'), { minKeys: 1 }),
    value: fc.oneof(
      { maxDepth: 3 },
      from(1, 'x', '1', null, true),
      tie('object'),
      fc.array(tie('value'), { maxLength: 3 }),
    ),
  }));

  test.each([
    ['XML', XmlSource, joined(trees.element, '', 3).map((inner) => `<a xmlns:p="urn:p">${inner}</a>`)],
    ['JSON', JsonSource, trees.value.map((value) => JSON.stringify(value))],
  ])('on %s, from every node', (_, Source, bodies) => {
    let matches = 0;
    const property = fc.property(bodies, ref, (body, text) => {
      const document = new Source(body);
      const compile = (how, written) => how(parseXPath(written), { text: written, namespaces: {} });
      const run = (query, node) => query({ document, node, position: 1, size: 1 });
      const shown = (result) => (typeof result === 'object' ? result.map((node) => document.text(node)) : result);
      const [direct, engine] = [compile(compileQuery, text), compile(engineQuery, text)];
      for (const node of run(compile(engineQuery, '/ | //* | //@*'), document.top)) {
        const result = shown(run(direct, node));
        expect(result).toEqual(shown(run(engine, node)));
        if (Array.isArray(result) && result.length > 0) matches++;
      }
      document.dispose();
    });
    fc.assert(property, { ...seeded, numRuns: 400 });
    expect(matches).toBeGreaterThan(100);
  });
});

test('the JSON reader accepts and reads just what JSON.parse does', () => {
  const damaged = fc.tuple(fc.json({ maxDepth: 3 }), fc.nat(), from('', '', ...'"\\,:[]{}0-.e \n'), fc.nat(1));
  const property = fc.property(damaged, ([json, at, added, removed]) => {
    const text = json.slice(0, at % json.length) + added + json.slice((at % json.length) + removed);
    let expected;
    try {
      expected = JSON.parse(text);
    } catch {
      return void expect(() => parseJson(text)).toThrow(MappingError);
    }
    expect(JSON.stringify(JSON.parse(writeJson(parseJson(text))))).toBe(JSON.stringify(expected));
  });
  fc.assert(property, { ...seeded, numRuns: 1000 });
});

const step = from(
  'a',
  'a',
  'b',
  'item',
  'p:a',
  '@k',
  '.',
  'a[2]',
  "a[@k='1']",
  "a[b='1'][2]",
  "a[.='1']",
  "a[@k='1']/@k",
  "*[@key='a b']",
);
const noise = from(..."ab/[]()@*.=|-,'1 ", '//', '::', ' and ', ' div ', 'text()', 'count(', 'last()', 'self::');
const anyRef = fc.oneof(sequence(from('', '/', 'a/'), joined(step, '/', 3)), joined(noise, '', 7));
const rooted = fc.oneof({ weight: 3, arbitrary: sequence(from('a/'), joined(step, '/', 2)) }, anyRef);

test.each([
  ['xml', ['', '<a k="1"><a><b/></a>t</a>']],
  ['json', ['', '{"a":[{"b":1}],"b":"x"}', '[1]']],
])('any target path gives well-formed %s or a coded error', (type, templates) => {
  let written = 0;
  const property = fc.property(
    rooted,
    rooted,
    fc.oneof(step, anyRef),
    from(...templates),
    (first, second, third, template) => {
      let body;
      try {
        body = writer(
          type,
          ['v', ['rows', 'w']],
          put('v', `${first} `) + put('rows', second, put('w', third)),
          template,
          'xmlns:p="urn:p"',
        )({ v: '', rows: [{ w: '1' }, { w: '2' }] });
      } catch (error) {
        if (error instanceof SourceError || error instanceof ServiceError) return;
        throw error;
      }
      expect(read(type, body, 'count(.)')).toBe('1');
      written++;
    },
  );
  fc.assert(property, { ...seeded, numRuns: 800 });
  expect(written).toBeGreaterThan(25);
});

test('a source ref that loads also runs', () => {
  let ran = 0;
  const property = fc.property(joined(noise, '', 7), (ref) => {
    try {
      expect(typeof read('xml', '<a b="1"><b>2</b></a>', ref)).toBe('string');
      ran++;
    } catch (error) {
      if (!(error instanceof SourceError) || error.message.includes('engine')) throw error;
    }
  });
  fc.assert(property, { ...seeded, numRuns: 800 });
  expect(ran).toBeGreaterThan(50);
});

test('a long JSON string is read or refused as JSON.parse does it, wherever an odd character stands', () => {
  for (const odd of ['\\"', '\\\\', '\\n', '\\u00e9', '\\x', '\n', '\0', '"', '\\', '😀', '\ud800', '\x7f']) {
    for (let at = 0; at < 40; at++) {
      const text = `"${'a'.repeat(at)}${odd}${'b'.repeat(40 - at)}"`;
      const outcomeOf = (parse) => {
        try {
          return parse(text);
        } catch {
          return 'refused';
        }
      };
      expect([text, outcomeOf(parseJson)]).toEqual([text, outcomeOf(JSON.parse)]);
    }
  }
});
