import fc from 'fast-check';
import { findOverlap } from '../../../bundles/signatures/coverage/overlap.js';
import { button, field, filter, formOf, refusal, services, XFDL } from './services.js';

const { run, sign, results, verify } = services();

/** Each piece of content is a word such as `@a`, so that a test can change one at a time. */
const ITEMS = `${field('a', '@a', '<label>@label</label><x:note>@note</x:note>')}
  <field sid="b" x:mark="@mark"><value compute="@formula">@result</value></field>
  <label sid="c"><value>@c</value></label>
  <x:thing sid="t"><x:part>@thing</x:part></x:thing>
  <data sid="d"><datagroup><datagroupref>files</datagroupref></datagroup><mimedata>@file</mimedata></data>
  <cell sid="e"><group>sizes</group><value>@cell</value></cell>`;
const OTHER_PAGE = `<page sid="Q">${field('a', '@other')}</page>`;
const WORDS = (ITEMS + OTHER_PAGE).match(/(?<=@)\w+/g);
const allBut = (...words) => WORDS.filter((word) => !words.includes(word));

test.each(
  [
    ['no filter', '', WORDS],
    ['omitted item types', filter('items', 'omit', 'label', 'x:thing'), allBut('c', 'thing')],
    ['kept item types', filter('items', 'keep', 'label'), ['c']],
    ['items kept by reference', filter('itemrefs', 'keep', 'c', 'Q.a', 'absent'), ['c', 'other']],
    ['a reference before a type', filter('items', 'keep', 'label', 'cell') + filter('itemrefs', 'omit', 'c'), ['cell']],
    [
      'a type before a kept list',
      filter('items', 'omit', 'field') + filter('itemrefs', 'keep', 'Q.a'),
      ['c', 'thing', 'file', 'cell', 'other'],
    ],
    ['omitted option types', filter('options', 'omit', 'label', 'x:note'), allBut('label', 'note')],
    ['only kept options', filter('optionrefs', 'keep', 'a.label', 'Q.a.value'), ['label', 'mark', 'other']],
    [
      'an option of an omitted item',
      filter('itemrefs', 'omit', 'a') + filter('optionrefs', 'keep', 'P.a.label'),
      allBut('a', 'note'),
    ],
    ['an omitted page', filter('pagerefs', 'omit', 'Q'), allBut('other')],
    ['an item of an excluded page', filter('pagerefs', 'keep', 'Q') + filter('itemrefs', 'keep', 'c'), ['c']],
    ['groups', filter('datagroups', 'omit', 'P.files') + filter('groups', 'keep', 'colours'), allBut('file', 'cell')],
    ['a group before a type', filter('datagroups', 'keep', 'files') + filter('items', 'keep', 'label'), ['c', 'file']],
    ['an omitted namespace', filter('namespaces', 'omit', 'urn:x'), allBut('note', 'mark', 'thing')],
    ['a kept namespace', filter('namespaces', 'keep', 'urn:x'), ['note', 'mark', 'thing']],
    [
      'a reference before a namespace',
      filter('namespaces', 'keep', XFDL) + filter('optionrefs', 'keep', 'a.x:note'),
      allBut('mark', 'thing'),
    ],
    ['cval=off', '', allBut('result'), 'engine=ClickWrap; cval=off'],
  ].map(([title, filters, covered, settings]) => ({ title, filters, covered, settings })),
)('with $title, just the right content is signed', async ({ filters, covered, settings }) => {
  const signed = await sign(formOf(ITEMS + button(settings, filters), OTHER_PAGE));
  expect(await results(signed)).toEqual(['valid']);
  const breaking = [];
  for (const word of WORDS) {
    const [result] = await results(signed.replace(new RegExp(`@${word}\\b`), 'changed'));
    if (result !== 'valid') breaking.push(word);
  }
  expect(breaking).toEqual(covered);
});

test('any change to signed content makes a signature invalid, and no change to omitted content does', async () => {
  const text = fc.string({ unit: fc.constantFrom(...'ab 0é😀\t', '&lt;', '&#13;'), maxLength: 5 });
  const CHANGES = [
    (xml, more) => xml.replace('</value>', `${more}</value>`),
    (xml, more) => xml.replace('<value>', `<value a="${more}">`),
    (xml, more) => xml.replace('</field>', `<x:extra>${more}</x:extra></field>`),
    (xml) => xml.replaceAll('value>', 'label>'),
    (xml) => xml.replaceAll('value>', 'x:value>'),
    () => '',
  ];
  const fields = fc.array(fc.record({ value: text, listed: fc.boolean() }), { minLength: 1, maxLength: 6 });
  const holds = fc.asyncProperty(
    fields,
    fc.boolean(),
    fc.nat(),
    fc.constantFrom(...CHANGES),
    text.filter(Boolean),
    async (all, keep, pick, change, more) => {
      const items = all.map(({ value }, at) => field(`f${at}`, value));
      const listed = all.flatMap(({ listed }, at) => (listed ? [`f${at}`] : []));
      const signed = await sign(
        formOf(items.join('\n') + button(undefined, filter('itemrefs', keep ? 'keep' : 'omit', ...listed))),
      );
      const at = pick % all.length;
      const changed = signed.replace(items[at], change(items[at], more));
      expect(await results(changed)).toEqual([all[at].listed === keep ? 'invalid' : 'valid']);
    },
  );
  await fc.assert(holds, { seed: 7, numRuns: 300 });
});

test('a form that is saved differently but says the same still verifies', async () => {
  const signed = await sign(
    formOf(`<field sid="a" b="1"><value>one &amp; two\nthree</value><label/></field>${button()}`),
  );
  const resaved = `\ufeff<?xml version="1.0"?>\n${signed}`
    .replace('sid="a" b="1"', "b='1'  sid='a'")
    .replace('one &amp; two', 'o<!-- c -->ne <![CDATA[&]]> tw&#111;')
    .replace('<label/>', '\n  <label></label>\n')
    .replaceAll('\n', '\r\n')
    .replace(/<(\/?)(?=\w)/g, '<$1f:')
    .replace('xmlns=', 'xmlns:f=');
  expect(await results(resaved)).toEqual(['valid']);
  expect(await results(await sign((await run('delete', { form: resaved, signature: 'signed' })).form))).toEqual([
    'valid',
  ]);
});

test("a signature's own settings are signed whatever its filters say, and so is the meaning of their prefixes", async () => {
  const signed = await sign(
    formOf(field('a') + button(undefined, filter('items', 'omit', 'signature', 'button', 'x:label'))),
  );
  expect(await results(signed.replaceAll('ClickWrap', 'ClickWrap; cval=off'))).toEqual(['invalid']);
  expect(await results(signed.replaceAll('>ada<', '>eve<'))).toEqual(['invalid']);
  expect(await results(signed.replaceAll('omit', 'drop'))).toEqual(['invalid']);
  expect(await results(signed.replace('urn:x', XFDL).replace('</page>', '<label sid="new"/></page>'))).toEqual([
    'invalid',
  ]);
});

const at = (x, y) => `<itemlocation><x>${x}</x><y>${y}</y><width>100</width><height>20</height></itemlocation>`;

test('later signers can sign, but moving their buttons breaks the first signature', async () => {
  const filters =
    filter('options', 'omit', 'triggeritem', 'coordinates') +
    filter('itemrefs', 'omit', 'countersign', 'countersigned', 'signed') +
    filter('optionrefs', 'keep', 'countersign.itemlocation', 'countersigned.itemlocation');
  const first = await sign(
    formOf(field('a') + button(undefined, filters) + button(undefined, at(5, 5), 'countersign')),
  );
  const both = await sign(first, { button: 'P.countersign' });
  expect(await results(both)).toEqual(['valid', 'valid']);
  expect(await results(first.replace('<x>5', '<x>6'))).toEqual(['invalid']);
  expect(await results(first.replace('a-1', 'a-2'))).toEqual(['invalid']);
});

describe('the layout and overlap test', () => {
  const filters = filter('itemrefs', 'omit', 'loose') + filter('options', 'omit', 'itemlocation');
  const laidOut = (mode, loose, more = '') =>
    formOf(
      field('a', '', at(0, 0)) +
        field('loose', '', loose) +
        button(`engine=ClickWrap; layoutoverlaptest=${mode}`, at(0, 50) + filters + more),
    );

  test('blocks signing when an unsigned item covers a signed one by more than validoverlap', async () => {
    await expect(sign(laidOut('optional', at(92, 0)))).rejects.toMatchObject(
      refusal(/P\.a and the unsigned P\.loose overlap/),
    );
    for (const form of [
      laidOut('required', at(100, 0)),
      laidOut('required', at(92, 0), '<validoverlap>8</validoverlap>'),
      laidOut('required', `${at(0, 0)}<visible>off</visible>`),
      laidOut('none', at(0, 0)),
    ]) {
      expect(await results(await sign(form))).toEqual(['valid']);
    }
  });

  test('fails if required, and is reported as skipped if optional, when an item has no absolute place', async () => {
    await expect(sign(laidOut('required', ''))).rejects.toMatchObject(refusal(/P\.loose has no absolute/));
    expect(await verify(await sign(laidOut('optional', '')))).toMatchObject([
      { result: 'valid', reason: expect.stringMatching(/skipped/) },
    ]);
  });

  test('notices signed items that move apart, though their places are not signed', async () => {
    const signed = await sign(laidOut('optional', at(200, 0)));
    expect(await results(signed.replace('<y>50', '<y>60'))).toEqual(['invalid']);
    expect(await results(signed.replaceAll('<x>0', '<x>7'))).toEqual(['valid']);
    const edit = run('edit', { form: signed, option: 'P.a.itemlocation.x', value: '9' });
    await expect(edit).rejects.toMatchObject(refusal(/locked/));
  });

  test.each([
    ['required', 'invalid'],
    ['optional', 'valid'],
  ])('if %s, gives %s when a signed item is covered later', async (mode, result) => {
    const covered = (await sign(laidOut(mode, at(200, 0)))).replace('<x>200', '<x>0');
    expect(await verify(covered)).toMatchObject([{ result, reason: expect.stringMatching(/no longer passes/) }]);
  });

  test('finds an overlap just when trying every pair does', () => {
    const boxes = fc.array(fc.record({ x: fc.nat(30), y: fc.nat(30), width: fc.nat(12), height: fc.nat(12) }), {
      maxLength: 6,
    });
    const agrees = fc.property(boxes, boxes, fc.nat(3), (first, second, tolerance) => {
      const overlap = (a, b) =>
        Math.min(a.x + a.width, b.x + b.width) - Math.max(a.x, b.x) > tolerance &&
        Math.min(a.y + a.height, b.y + b.height) - Math.max(a.y, b.y) > tolerance;
      const found = findOverlap(first, second, tolerance);
      expect(found ? overlap(...found) : 'none').toBe(first.some((a) => second.some((b) => overlap(a, b))) || 'none');
    });
    fc.assert(agrees, { seed: 7, numRuns: 1000 });
  });
});
