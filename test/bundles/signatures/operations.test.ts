import { createHash } from 'node:crypto';
import { gzipSync } from 'node:zlib';
import { answers, button, field, filter, formOf, HMAC, recordIn, refusal, services, withRecord } from './services.js';

const { run, sign, results, verify } = services();
const strokes = [{ stroke: '1', x: '2.5', y: '3', t: '0' }];
const withButton = (...settings) => formOf(field('a') + button(...settings));

test('signing and deleting leave the rest of the text exactly as it was', async () => {
  const items = `\r\n  <!-- <a> -->${field('a', '&#13;<![CDATA[<b>]]>')}\r\n  ${button(undefined, '<signer></signer>')}\r\n`;
  const form = `<?xml version='1.0' encoding="ISO-8859-1"?>\r\n${formOf(items)}\r\n`;
  const signed = await services({}, { id: 'Łu <&>', groups: [] }).sign(form);
  expect(await verify(signed)).toMatchObject([
    { sid: 'signed', signer: 'Łu <&>', result: 'valid', authenticated: false },
  ]);
  expect((await run('delete', { form: signed, signature: 'P.sign' })).form).toBe(form);
});

test.each([
  ['no acceptance', withButton(), { accepted: '' }, /accepted/],
  ['an inexact echo', withButton('engine=ClickWrap; echoText=Yes'), { echo: 'yes' }, /echo/],
  ['an answer to no question', withButton(), answers('x'), /no question1Text/],
  [
    'a changed read-only answer',
    withButton(`${HMAC}; answer1Text=Ada; readonly=answer1`),
    answers('Eve', 'a', 'b'),
    /answer1 is readonly/,
  ],
  ['no secret', withButton(HMAC), answers('Ada'), /answer3 is the secret/],
  ['no signer', withButton(HMAC), answers(' ', 'a', 'b'), /names the signer/],
  ['a signer that XML cannot hold', withButton(HMAC), answers('\0', 'a', 'b'), /U\+0000/],
  ['no handwriting', withButton('engine=signaturePad'), {}, /strokes/],
  ['handwriting for ClickWrap', withButton(), { strokes }, /takes no strokes/],
  ['a pad driver', withButton('engine=signaturePad; TSP=Topaz'), { strokes }, /Topaz/],
  ['Entrust', withButton('engine=Entrust'), {}, /Entrust/],
  ['Silanis', withButton('engine=Silanis'), {}, /Silanis/],
  ['DODJ12', withButton('verifier=DODJ12'), {}, /DODJ12/],
  ['md5 for CMS', withButton('hashalg=md5'), {}, /md5/],
  ['a DSS provider', withButton('engine=CryptoAPI; csptype=4'), {}, /fortezza/],
  ['no key', withButton(''), {}, /no signing key for the user "ada"/],
  ['signinstance', withButton(undefined, '<signinstance/>'), {}, /signinstance/],
  ['a bad filter', withButton(undefined, filter('items', 'drop')), {}, /keep or omit/],
  ['an undeclared prefix', withButton(undefined, filter('items', 'omit', 'y:z')), {}, /xmlns:y/],
  ['a short optionref', withButton(undefined, filter('optionrefs', 'keep', 'value')), {}, /<optionref> is "value"/],
  ['an item that is no button', withButton(), { button: 'P.a' }, /Give one of P\.sign/],
  ['a DOCTYPE', `<!DOCTYPE XFDL>${withButton()}`, {}, /DOCTYPE/],
  ['a duplicate sid', formOf(field('a') + field('a') + button()), {}, /duplicate sid, "a"/],
  ['a cut-off form', withButton().slice(0, -9), {}, /not well-formed XML/],
  ['another kind of document', '<html/>', {}, /<XFDL>/],
  ['endless nesting', formOf('<a>'.repeat(100_000)), {}, /256 deep/],
  ['endless attributes', formOf(`<a${' b=""'.repeat(100_000)}/>`), {}, /256 attributes/],
  ['an endless namespace', formOf(`<a xmlns="${'u'.repeat(100_000)}"/>`), {}, /200 characters/],
])('signing is refused for %s', async (_, form, inputs, message) => {
  await expect(sign(form, inputs)).rejects.toMatchObject(refusal(message));
});

test('a button signs once, and warns of a weak hash and of the signatures that it breaks', async () => {
  const first = await sign(formOf(button() + button(undefined, '', 'countersign')));
  await expect(sign(first)).rejects.toMatchObject(refusal(/already signed/));
  const { form, warnings } = await run('sign', { form: first, button: 'countersign', accepted: 'true' });
  expect(warnings).toMatch(/breaks the signature P\.signed.*sha1 is a weak hash/);
  expect(await results(form)).toEqual(['invalid', 'valid']);
  expect((await verify(form))[1].reason).toMatch(/sha1 is a weak hash/);
  expect(await results((await run('delete', { form, signature: 'countersigned' })).form)).toEqual(['valid']);
});

test('the proof covers every stored field', async () => {
  const form = await sign(withButton('engine=signaturePad; question1Text=Role; answer1Text=Buyer'), { strokes });
  expect(recordIn(form)).toMatchObject({ version: 1, answers: [{ number: 1, text: 'Buyer' }], strokes: [{ x: 2.5 }] });
  const changes = {
    engine: 'ClickWrap',
    hashalg: 'md5',
    signer: 'eve',
    time: '2001',
    digest: 'AAAA',
    salt: 'AAAA',
    proof: 'AAAA',
    answers: [],
    strokes: [],
    prefixedNames: ['x'],
    extra: 1,
  };
  for (const [name, value] of Object.entries(changes)) {
    expect([name, await results(withRecord(form, { [name]: value }))]).toEqual([name, ['invalid']]);
  }
  expect(await results(form.replace(/.{8}<\/mimedata>/, '</mimedata>'))).toEqual(['invalid']);
});

test("a zipped record is read; another program's, or a later version's, is unsupported", async () => {
  const form = await sign(withButton());
  const zipped = gzipSync(JSON.stringify(recordIn(form)))
    .toString('base64')
    .replace(/.{60}/g, '$&\n');
  expect(await results(form.replace(/"base64">[^<]+/, `"base64-gzip">${zipped}`))).toEqual(['valid']);
  expect(await results(form.replace(/"base64">[^<]+/, '"base64">MIIB0zCCAX2g'))).toEqual(['unsupported']);
  expect(await results(withRecord(form, { version: 2 }))).toEqual(['unsupported']);
  expect(await results(withButton())).toEqual([]);
});

test('only the secret that the server holds authenticates a signer, and no secret is stored', async () => {
  const form = await sign(withButton(HMAC), answers('Ada', '-red', 'blå'));
  expect(form + JSON.stringify(recordIn(form))).not.toMatch(/-red|blå/);
  expect(await verify(form, 'blå-red')).toMatchObject([{ signer: 'Ada', result: 'valid', authenticated: false }]);
  expect(await results(form, '-redblå')).toEqual(['invalid']);
  expect(await results(form)).toEqual(['unsupported']);
  expect(await results(form.replace('a-1', 'a-2'))).toEqual(['invalid']);

  const holding = (entry) => services({ '.secrets': [{ signer: 'Ada', ...entry }] });
  for (const entry of [{ secret: 'blå-red' }, { sha256: createHash('sha256').update('blå-red').digest('hex') }]) {
    expect(await holding(entry).verify(form)).toMatchObject([{ result: 'valid', authenticated: true, trusted: false }]);
  }
  expect(await holding({ secret: 'blå-red' }).verify(form, 'blå-red')).toMatchObject([{ authenticated: false }]);
  expect(await holding({ secret: 'other' }).results(form)).toEqual(['invalid']);
  expect(() => services({ secrets: [] })).toThrow(/Name it "\.secrets"/);
});

test('a signature that forbids it, or that another covers, is not deleted', async () => {
  const remove = (form, signature) => run('delete', { form, signature });
  await expect(remove(await sign(withButton('engine=ClickWrap; delete=off')), 'signed')).rejects.toMatchObject(
    refusal(/delete=off/),
  );
  const room = filter('itemrefs', 'omit', 'countersign', 'countersigned');
  const both = await sign(await sign(formOf(button(undefined, room) + button(undefined, '', 'countersign'))), {
    button: 'countersign',
  });
  await expect(remove(both, 'P.signed')).rejects.toMatchObject(refusal(/covered by P\.countersigned/));
  await expect(remove(both, 'P.nothing')).rejects.toMatchObject(refusal(/no signature "P\.nothing"/));
  expect(await results((await remove(both, 'P.countersigned')).form)).toEqual(['valid']);
});

test('an edit may change only what no signature locks', async () => {
  const items = `${field('a')}<field sid="open"/><field sid="sum"><value compute="a.value">1</value></field>`;
  const form = await sign(formOf(items + button('engine=ClickWrap; cval=off', filter('itemrefs', 'omit', 'open'))));
  const edit = async (option) => (await run('edit', { form, option, value: '<2>' })).form;
  expect(await edit('P.open.value')).toContain('<field sid="open"><value>&lt;2&gt;</value></field>');
  expect(await results(await edit('P.open.x:note'))).toEqual(['valid']);
  expect(await results(await edit('P.sum.value'))).toEqual(['valid']);
  for (const [option, message] of [
    ['P.a.value', /locked by P\.signed/],
    ['P.a.label', /locked by P\.signed/],
    ['P.signed.mimedata', /part of a signature/],
    ['P.gone.value', /no item "P\.gone"/],
    ['P.open.a b', /not an element's name/],
    ['P.sign.signitemrefs', /holds elements/],
  ]) {
    await expect(edit(option)).rejects.toMatchObject(refusal(message));
  }
});
