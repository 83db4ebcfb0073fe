import { execFileSync } from 'node:child_process';
import fs from 'node:fs';
import os from 'node:os';
import path from 'node:path';
import { messageOf } from '../../../bundles/signatures/form/record.js';
import { describeWith, findProgram } from '../../support/programs.js';
import { answers, button, field, filter, formOf, HMAC, recordIn, refusal, services, withRecord } from './services.js';

const program = findProgram('openssl');

describeWith('openssl', program, 'signatures with certificates', () => {
  let folder;
  const openssl = (...args) => execFileSync(program, args, { cwd: folder, stdio: 'pipe' }).toString();
  const read = (file) => fs.readFileSync(path.join(folder, file), 'utf8');
  const keyOf = (...chain) => ({
    users: ['ada'],
    key: read('leaf.key'),
    certificate: chain.map((name) => read(`${name}.pem`)).join(''),
  });
  const trusting = (properties, user) => services({ trustAnchors: [read('root.pem')], ...properties }, user);
  const form = (settings = 'hashalg=sha256') => formOf(field('a') + button(settings));

  beforeAll(() => {
    folder = fs.mkdtempSync(path.join(os.tmpdir(), 'plugbay-test-'));
    openssl('genrsa', '-out', 'leaf.key', '2048');
    const issue = (name, issuer, key, ...extensions) => {
      if (key !== 'leaf') openssl('ecparam', '-genkey', '-name', 'prime256v1', '-out', `${key}.key`);
      const by = issuer ? ['-CA', `${issuer}.pem`, '-CAkey', issuer === 'ada' ? 'leaf.key' : `${issuer}.key`] : [];
      const added = extensions.flatMap((extension) => ['-addext', extension]);
      openssl(
        'req',
        '-x509',
        '-days',
        '2',
        '-subj',
        `/O=Test/CN=${name}`,
        '-key',
        `${key}.key`,
        '-out',
        `${name}.pem`,
        ...by,
        ...added,
      );
    };
    const [CA, LEAF] = ['basicConstraints=critical,CA:TRUE', 'basicConstraints=CA:FALSE'];
    issue('root', undefined, 'root', CA);
    issue('middle', 'root', 'middle', `${CA},pathlen:0`);
    issue('lower', 'middle', 'lower', CA);
    issue('ada', 'middle', 'leaf', LEAF, 'keyUsage=critical,nonRepudiation');
    issue('notary', 'root', 'leaf', LEAF);
    issue('stranger', undefined, 'leaf', LEAF);
    issue('deep', 'lower', 'leaf', LEAF);
    issue('minted', 'ada', 'leaf', LEAF);
    issue('cipher', 'root', 'leaf', LEAF, 'keyUsage=keyEncipherment');
    issue('server', 'root', 'leaf', LEAF, 'extendedKeyUsage=serverAuth');
    issue('odd', 'root', 'leaf', LEAF, '1.2.3.4=critical,ASN1:NULL');
  });
  afterAll(() => fs.rmSync(folder, { recursive: true }));
  afterEach(() => import.meta.jest.restoreAllMocks());

  test.each([
    'hashalg=sha1',
    'engine=CryptoAPI; csp=Any; csptype=rsa_sig; hashalg=sha256',
    'engine=Netscape; hashalg=sha384',
    'hashalg=sha512',
  ])('with %s, a signature is trusted here and openssl accepts it', async (settings) => {
    const { sign, verify } = trusting({ '.keys': [keyOf('ada', 'middle')] });
    const signed = await sign(form(settings));
    expect(await verify(signed)).toMatchObject([
      {
        signer: 'CN=ada, O=Test',
        result: 'valid',
        authenticated: true,
        trusted: true,
        reason: expect.stringMatching(/Revocation is unchecked/),
      },
    ]);
    const record = recordIn(signed);
    fs.writeFileSync(path.join(folder, 'proof'), Buffer.from(record.proof, 'base64'));
    const check = (message) => {
      fs.writeFileSync(path.join(folder, 'message'), message);
      return openssl(
        'cms',
        '-verify',
        '-binary',
        '-inform',
        'DER',
        '-in',
        'proof',
        '-content',
        'message',
        '-CAfile',
        'root.pem',
      );
    };
    expect(check(messageOf(record))).toContain(record.digest);
    expect(() => check('other')).toThrow(/verif/i);
  });

  test('a changed field, or a changed or malformed proof, is invalid', async () => {
    const { sign, results } = trusting({ '.keys': keyOf('notary') });
    const signed = await sign(form());
    const flipped = Buffer.from(recordIn(signed).proof, 'base64');
    flipped[flipped.length - 1] ^= 1;
    for (const changes of [{ time: '2001' }, { proof: flipped.toString('base64') }, { proof: 'AAAA' }]) {
      expect(await results(withRecord(signed, changes))).toEqual(['invalid']);
    }
  });

  test.each([
    [['stranger'], /no chain/],
    [['ada'], /no chain/],
    [['minted', 'ada', 'middle'], /no chain|may not issue/],
    [['deep', 'lower', 'middle'], /so long a chain/],
    [['cipher'], /key usage/],
    [['server'], /key usage/],
    [['odd'], /1\.2\.3\.4/],
  ])('a signature with the chain %j holds but is not trusted', async (chain, reason) => {
    const { sign, verify } = trusting({ '.keys': [keyOf(...chain)] });
    expect(await verify(await sign(form()))).toMatchObject([
      { result: 'valid', authenticated: false, trusted: false, reason: expect.stringMatching(reason) },
    ]);
  });

  test('an expired certificate signs no more, and is trusted no more', async () => {
    const { sign, verify } = trusting({ '.keys': [keyOf('notary')] });
    const signed = await sign(form());
    const later = Date.now() + 3 * 86_400_000;
    import.meta.jest.spyOn(Date, 'now').mockReturnValue(later);
    expect(await verify(signed)).toMatchObject([{ result: 'valid', trusted: false }]);
    await expect(sign(form())).rejects.toMatchObject(refusal(/renew/));
  });

  test('a key serves only its users and groups, and a wrong entry is named', async () => {
    const properties = { '.keys': [{ ...keyOf('notary'), groups: 'legal' }] };
    const admin = { id: 'eve', groups: [], admin: true };
    await expect(services(properties, admin).sign(form())).rejects.toMatchObject(refusal(/no signing key/));
    expect(await services(properties, { id: 'bo', groups: ['legal'] }).sign(form())).toContain('CN=notary');
    expect(() => services({ '.keys': [keyOf('root')] })).toThrow(/\.keys\[0\]\.certificate.*another key/);
    expect(() => services({ '.keys': [{ ...keyOf('ada'), key: 'ada.key' }] })).toThrow(
      /\.keys\[0\]\.key.*not a private key/,
    );
  });

  describe('notarizing', () => {
    const notary = (secret, user) =>
      trusting({ '.notary': keyOf('notary'), '.secrets': secret ? [{ signer: 'Bo', secret }] : [] }, user);
    const notarize = async (by, text) => (await by.run('notarize', { form: text, signature: 'signed' })).form;
    const signedByBo = (text = form(HMAC)) => services().sign(text, answers('Bo', 'two', 'one'));

    test('lets a server that knows the notary verify without the secret', async () => {
      const notarized = await notarize(notary('onetwo'), await signedByBo());
      const reader = trusting({ notaryCertificates: read('notary.pem') });
      expect(await reader.verify(notarized)).toMatchObject([
        { signer: 'Bo', result: 'valid', authenticated: true, trusted: true },
      ]);
      expect(await reader.results(withRecord(notarized, { time: '2001' }))).toEqual(['invalid']);
      expect(await reader.results(notarized.replace('a-1', 'a-2'))).toEqual(['invalid']);
      expect(await trusting().verify(notarized)).toMatchObject([
        { result: 'valid', authenticated: false, trusted: true },
      ]);
      expect(await trusting({ '.secrets': { signer: 'Bo', secret: 'other' } }).results(notarized)).toEqual(['invalid']);
    });

    test("needs a configured user, the server's copy of the secret, and no signature in the way", async () => {
      const signed = await signedByBo();
      const room = filter('itemrefs', 'omit', 'countersign', 'countersigned');
      const covered = await services().sign(
        await signedByBo(formOf(button(HMAC, room) + button(undefined, '', 'countersign'))),
        { button: 'countersign' },
      );
      for (const [by, text, message] of [
        [notary('onetwo', { id: 'eve', groups: [], admin: true }), signed, /"eve" may not notarize/],
        [notary(), signed, /holds no secret/],
        [notary('other'), signed, /does not match/],
        [notary('onetwo'), await services().sign(form('engine=ClickWrap')), /Only HMAC-ClickWrap/],
        [notary('onetwo'), await notarize(notary('onetwo'), signed), /already/],
        [notary('onetwo'), covered, /would break P\.countersigned/],
      ]) {
        await expect(notarize(by, text)).rejects.toMatchObject(refusal(message));
      }
    });
  });
});
