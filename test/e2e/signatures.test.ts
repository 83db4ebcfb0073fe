import fs from 'node:fs';
import path from 'node:path';
import { button, field, formOf } from '../bundles/signatures/services.js';
import { projectRoot } from '../support/folders.js';
import { startHost } from '../support/host.js';
import { eventually } from '../support/wait.js';

const read = (file) => fs.readFileSync(path.join(projectRoot, file), 'utf8');

test('the sample is signed twice, edited and verified, and a change of configuration takes effect live', async () => {
  const form = read('extensions/sample-signatures/expenses.xfdl');
  const host = await startHost({ files: { 'expenses.xfdl': form } });
  expect(await host.problems()).toEqual([]);
  expect(await host.serviceIds('?group=signatures')).toHaveLength(6);
  const step = async (name, inputs) => (await host.outputs(`signatures.${name}`, inputs)).form;
  const verify = async (text) => (await host.outputs('signatures.verify', { form: text })).signatures;

  const claimed = await step('sign', { form, button: 'PAGE1.claim', accepted: true, echo: 'I agree' });
  const edited = await step('edit', { form: claimed, option: 'PAGE1.remarks.value', value: 'Receipt seen' });
  const answers = [
    { number: 1, text: 'Ada' },
    { number: 2, text: 'plum-tree' },
  ];
  const approved = await step('sign', { form: edited, button: 'PAGE1.approve', accepted: true, answers });
  expect(await verify(approved)).toMatchObject([
    { sid: 'claimed', result: 'valid' },
    { sid: 'approved', result: 'unsupported' },
  ]);

  const secrets = [{ signer: 'Ada', secret: 'plum-tree' }];
  host.configure({
    components: {
      'plugbay.signatures': {
        '.secrets': secrets,
        trustAnchors: read('test/bundles/signatures/fixtures/format-1/anchor.pem'),
      },
    },
  });
  await eventually(async () =>
    expect((await verify(approved))[1]).toMatchObject({ result: 'valid', authenticated: 'true' }),
  );
  expect(await verify(read('test/bundles/signatures/fixtures/format-1/rsa.xfdl'))).toMatchObject([{ trusted: 'true' }]);
  expect(await verify(await step('delete', { form: approved, signature: 'approved' }))).toHaveLength(1);
  expect(host.log() + (await host.get('/api/bundles')).text).not.toContain('plum-tree');
});

const ENGINE = `
import { createHmac } from 'node:crypto';
const proofOf = (message: Uint8Array) => createHmac('sha256', 'vendor').update(message).digest();
export default class {
  async identify({ user, parameters }) { return user.id + ' at ' + (parameters.desk ?? 'the vendor'); }
  async sign({ message }) { return proofOf(message); }
  async verify({ message, proof }) {
    return { result: proofOf(message).equals(proof) ? 'valid' : 'invalid', authenticated: true, reason: 'Checked by the vendor.' };
  }
}`;

test.each(['none', 'process'])("another bundle's engines plug in live, with isolation: %s", async (isolation) => {
  const host = await startHost({ config: { bundles: { vendor: { isolation } } } });
  const sign = (settings) =>
    host.invoke('signatures.sign', { form: formOf(field('a') + button(settings)), button: 'P.sign', accepted: true });
  const verify = async (form) => (await host.outputs('signatures.verify', { form })).signatures[0];
  const offers = {
    'engine=Silanis; lock=off': { 'signature.engine': 'Silanis' },
    'verifier=DODJ12': { 'signature.engine': 'Generic RSA', 'signature.verifiers': ['DODJ12'], 'service.ranking': 1 },
    'engine=signaturePad; TSP=Topaz': { 'signature.engine': 'signaturePad', 'signature.pads': ['Topaz'] },
    'engine=Quill; desk=Oslo': { 'signature.engine': 'Quill', 'signature.parameters': ['desk'] },
  };
  for (const settings of Object.keys(offers)) expect((await sign(settings)).body.code).toBe('INVALID_INPUT');

  const components = Object.values(offers).map((properties, at) => ({
    name: `vendor.${at}`,
    module: 'engine.ts',
    provides: ['ISignatureEngine'],
    properties,
  }));
  host.drop('vendor/engine.ts', ENGINE);
  host.drop('vendor/package.json', JSON.stringify({ name: 'vendor', version: '1.0.0', plugbay: { components } }));
  const forms = [];
  for (const settings of Object.keys(offers)) {
    forms.push(await eventually(async () => (await sign(settings)).body.outputs.form));
    expect(await verify(forms.at(-1))).toMatchObject({ result: 'valid', authenticated: 'true' });
  }
  expect((await verify(forms[3])).signer).toBe('anonymous at Oslo');
  expect((await sign('verifier=Basic')).body.detail).toMatch(/no signing key/);

  const unlocked = await host.outputs('signatures.edit', { form: forms[0], option: 'P.a.value', value: 'new' });
  expect((await verify(unlocked.form)).result).toBe('invalid');

  host.remove('vendor');
  await eventually(async () => {
    for (const form of forms) expect((await verify(form)).result).toBe('unsupported');
  });
});
