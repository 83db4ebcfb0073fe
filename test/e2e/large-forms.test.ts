import { button, field, formOf } from '../bundles/signatures/services.js';
import { refusal } from '../support/bundles.js';
import { startHost } from '../support/host.js';

const formWith = (count, settings) =>
  formOf(Array.from({ length: count }, (_, n) => field(`f${n}`)).join('') + button(settings));

test('a large form is signed, verified and refused as a small one is, and the deadline ends the work', async () => {
  const host = await startHost({ config: { services: { 'signatures.delete': { timeoutMs: 50 } } } });
  const answers = [
    { number: 1, text: 'Ada' },
    { number: 2, text: 'plum-tree' },
  ];
  const story = async (count) => {
    const sign = (more) =>
      host.invoke('signatures.sign', {
        form: formWith(count, 'engine=HMAC-ClickWrap; HMACsigner=answer1; HMACSecret=answer2'),
        button: 'P.sign',
        accepted: true,
        ...more,
      });
    const { form } = (await sign({ answers })).body.outputs;
    const verify = (text, secret) => host.outputs('signatures.verify', { form: text, secret });
    const refusals = [
      await sign({ answers: [] }),
      await sign({ answers, button: 'P.other' }),
      await host.invoke('signatures.notarize', { form, signature: 'signed' }),
    ];
    return {
      right: await verify(form, 'plum-tree'),
      wrong: await verify(form, 'pear-tree'),
      changed: await verify(form.replace('sid="f0"', 'sid="g0"'), 'plum-tree'),
      refusals: refusals.map(({ body }) => [body.code, body.detail]),
    };
  };
  const small = await story(2);
  expect([small.right, small.wrong, small.changed].map(({ signatures }) => signatures[0].result)).toEqual([
    'valid',
    'invalid',
    'invalid',
  ]);

  const huge = { form: formWith(100_000, ''), signature: 'signed' };
  expect(await host.invoke('signatures.delete', huge)).toMatchObject(refusal(504, 'TIMEOUT'));
  expect(formWith(3000, '').length).toBeGreaterThan(64 * 1024);
  expect(await story(3000)).toEqual(small);
});
