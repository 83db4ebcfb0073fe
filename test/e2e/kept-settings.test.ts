import { answerOf, answersWith, descriptionXml, field, refusal, serviceBundle } from '../support/bundles.js';
import { zipOf } from '../support/folders.js';
import { startHost } from '../support/host.js';
import { underLoad } from '../support/load.js';
import { webServer } from '../support/servers.js';
import { eventually } from '../support/wait.js';

/** Version `n` answers with its property, value, secret and connection. The first two have a new name in each version. */
const bundle = (n, { activate = '' } = {}) =>
  zipOf(
    serviceBundle(
      'b',
      "return [this.word, call.parameters.value, call.parameters.secret.length, this.store.get('far').url].join();",
      {
        members: `word: any; store: any; async activate({ properties }: any) { this.word = properties.word${n}; ${activate} }`,
        references: [field('store', 'ICredentialStore')],
        files: { 'service.xml': descriptionXml('b', { send: { value: `config:value${n}`, secret: 'secret:key' } }) },
      },
    ),
  );
const settings = (n, { url = `url${n}`, secrets = { key: 'k'.repeat(10 + n) }, ...more } = {}) => ({
  components: { 'b.main': { [`word${n}`]: `word${n}` } },
  values: { [`value${n}`]: `value${n}` },
  connections: { far: { url } },
  secrets,
  ...more,
});
const answer = (n) => `word${n},value${n},${10 + n},url${n}`;
const FAILS = { activate: "throw new Error('no licence');" };

async function started(more) {
  const host = await startHost({ files: { 'b.zip': bundle(1) }, config: settings(1, more) });
  const release = (n, options, config = settings(n, more)) =>
    host.inOneStep(() => {
      host.drop('b.zip', bundle(n, options));
      host.configure(config);
    });
  const reloaded = (count) =>
    eventually(() => expect(host.log().split('configuration was reloaded').length).toBeGreaterThan(count));
  const answersDuring = async (work) =>
    Object.keys(await underLoad(2, (agent) => answerOf(host, 'b', '', { agent }), work));
  return { host, release, reloaded, answersDuring };
}

test.each(['none', 'process'])(
  'a version keeps its settings through updates that fail, until one goes live (isolation: %s)',
  async (isolation) => {
    const { host, release, reloaded, answersDuring } = await started({ bundles: { b: { isolation } } });
    const answers = await answersDuring(async () => {
      for (const n of [2, 3]) {
        release(n, FAILS);
        await reloaded(n - 1);
        expect(await answerOf(host, 'b')).toBe(answer(1));
      }
      release(4);
      await answersWith(host, 'b', answer(4));
    });
    expect([answer(1), answer(4)]).toEqual(expect.arrayContaining(answers));
  },
);

test('so does one whose update takes longer than the configuration waits', async () => {
  let open;
  const opened = new Promise((resolve) => (open = () => resolve({})));
  const gate = await webServer(() => opened);
  const { host, release, reloaded, answersDuring } = await started({ limits: { configWaitMs: 50 } });
  const answers = await answersDuring(async () => {
    release(2, { activate: `await fetch('${gate.url}');` });
    await reloaded(1);
    expect(await answerOf(host, 'b')).toBe(answer(1));
    open();
    await answersWith(host, 'b', answer(2));
  });
  expect([answer(1), answer(2)]).toEqual(expect.arrayContaining(answers));
});

test('an entry that changes again is followed, a removed secret is gone at once, and undoing the update ends the keeping', async () => {
  const { host, release, reloaded } = await started();
  const both = { values: { value1: 'new1', value2: 'value2' } };
  release(2, FAILS, settings(2, both));
  await reloaded(1);
  host.configure(settings(2, { ...both, url: 'moved' }));
  await answersWith(host, 'b', 'word1,value1,11,moved');

  release(3, FAILS, settings(2, { ...both, url: 'moved', secrets: {} }));
  await eventually(async () =>
    expect(await host.invoke('b')).toMatchObject(refusal(503, 'SERVICE_UNAVAILABLE', /"key"/)),
  );
  release(1, {}, settings(2, both));
  await answersWith(host, 'b', ',new1,12,url2');
});
