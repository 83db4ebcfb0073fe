import fc from 'fast-check';
import { startHost } from '../../support/host.js';
import { webServer } from '../../support/servers.js';
import { eventually } from '../../support/wait.js';
import { content, json, object, openApi, operation, text } from '../imports/documents.js';

const requestBody = content(object({ run: text, label: text }));
const responses = { 200: content(object({ receipt: text })) };
const ledger = openApi({
  '/do': operation('post', 'do', { requestBody, responses }),
  '/undo': operation('post', 'undo', { requestBody, responses }),
});

const step = fc.record({
  rows: fc.constantFrom(undefined, undefined, 0, 2),
  isSkipped: fc.constantFrom(false, false, false, true),
  undo: fc.constantFrom('works', 'works', 'works', 'works', 'works', 'fails', 'none'),
});
const scenario = fc.record({
  steps: fc.array(step, { minLength: 1, maxLength: 4 }),
  failing: fc.nat(20),
  failure: fc.constantFrom('none', 'refused', 'refused', 'broken', 'hangs'),
});

function definitionOf({ steps }) {
  const stepOf = ({ rows, isSkipped, undo }, at) => ({
    call: 'ledger_do',
    with: { run: 'inputs.run', label: rows === undefined ? `'s${at}'` : `'s${at} ' + string(row)` },
    ...(rows !== undefined && { forEach: JSON.stringify([1, 2].slice(0, rows)) }),
    ...(isSkipped && { if: 'false' }),
    ...(undo !== 'none' && {
      undo: { call: 'ledger_undo', with: { run: 'inputs.run', label: `steps.s${at}.receipt` } },
    }),
  });
  return {
    inputs: { run: 'string' },
    steps: Object.fromEntries(steps.map((each, at) => [`s${at}`, stepOf(each, at)])),
  };
}

const labelsOf = ({ steps }) =>
  steps.flatMap(({ rows, isSkipped }, at) =>
    isSkipped ? [] : rows === undefined ? `s${at}` : [1, 2].slice(0, rows).map((row) => `s${at} ${row}`),
  );
const inWords = (label) => label.replace(/^(\w+) (\d)$/, 'row $2 of $1').replace(/s\d/, 'the step "$&"');

test('whichever step fails or times out, each finished one is undone once, or the error names what stands', async () => {
  const scenarios = fc.sample(scenario, { seed: 26, numRuns: 80 });
  const books = scenarios.map(() => ({ done: [], undone: [] }));
  const undoOf = (run, label) => scenarios[run].steps[label[1]].undo;
  const failingIn = (run) =>
    scenarios[run].failure !== 'none' &&
    labelsOf(scenarios[run]).at(scenarios[run].failing % labelsOf(scenarios[run]).length);
  const far = await webServer(({ url, body }) => {
    const { run, label } = JSON.parse(body);
    if (url === '/undo') books[run].undone.push(label);
    if (url === '/undo') return undoOf(run, label) === 'fails' ? json({}, 500) : json({ receipt: '' });
    if (label === failingIn(run)) return { refused: json({}, 409), broken: json({}, 500) }[scenarios[run].failure];
    books[run].done.push(label);
    return json({ receipt: label });
  });
  const services = Object.fromEntries(scenarios.map((each, run) => [`r${run}`, definitionOf(each)]));
  const hanging = scenarios.flatMap(({ failure }, run) =>
    failure === 'hangs' ? [[`all_r${run}`, { timeoutMs: 10_000 }]] : [],
  );
  const host = await startHost({
    files: { 'ledger.json': ledger, 'all.services.yaml': JSON.stringify({ services }, null, 1) },
    config: {
      connections: { ledger: { url: far.url } },
      // A policy must not answer at the deadline, before the steps have been undone.
      groups: { all: { policies: { rateLimit: { calls: 100, perMs: 1000 } } } },
      services: Object.fromEntries(hanging),
    },
  });
  const answers = [];
  const ask = async (run) => (answers[run] = (await host.invoke(`all_r${run}`, { run })).body);
  const runs = [...scenarios.keys()];
  for (const run of runs) if (scenarios[run].failure !== 'hangs') await ask(run);
  await Promise.all(runs.filter((run) => !answers[run]).map(ask));

  for (const [run, { done, undone }] of books.entries()) {
    const [answer, failing, labels] = [answers[run], failingIn(run), labelsOf(scenarios[run])];
    expect(done).toEqual(failing ? labels.slice(0, labels.indexOf(failing)) : labels);
    expect(undone).toEqual(failing ? done.filter((label) => undoOf(run, label) !== 'none').reverse() : []);
    const standing = [
      ...done.filter((label) => undoOf(run, label) !== 'works'),
      ...(scenarios[run].failure === 'refused' ? [] : [failing]),
    ];
    if (!failing) expect(answer).toEqual({ outputs: {} });
    else if (standing.length === 0) expect(answer).toMatchObject({ code: 'SERVICE_FAULT', mayHaveChanged: false });
    else {
      expect([answer.code, answer.mayHaveChanged, answer.steps.length]).toEqual([
        'INCOMPLETE',
        true,
        done.length + undone.length + 1,
      ]);
      const named = answer.detail.split('Not all was undone: ')[1].split('; ');
      expect(named.map((each) => each.replace(/ (may|stands).*/, ''))).toEqual(standing.map(inWords));
    }
  }
  expect(new Set(answers.map(({ code }) => code))).toEqual(new Set([undefined, 'SERVICE_FAULT', 'INCOMPLETE']));
  expect(answers.some(({ detail }, run) => /as TIMEOUT/.test(detail) && books[run].undone.length > 0)).toBe(true);
});

test('steps are undone when the caller hangs up, an output fails or a list is too long', async () => {
  const far = await webServer(({ body }) => (body.includes('hang') ? undefined : json({ receipt: 'r' })));
  const file = `services:
  one:
    inputs: { label: string, rows: { columns: { n: integer } } }
    steps:
      first: { call: ledger_do, undo: { call: ledger_undo } }
      each: { call: ledger_do, forEach: inputs.rows, maxRows: 1, with: { label: inputs.label }, undo: { call: ledger_undo } }
    outputs: { receipts: steps.each, share: 1 / size(inputs.rows) }`;
  const host = await startHost({
    files: { 'ledger.json': ledger, 'a.services.yaml': file },
    config: { connections: { ledger: { url: far.url } } },
  });
  const seen = () =>
    far.seen
      .splice(0)
      .map(({ url }) => url)
      .join(' ');
  const call = async (label, rows, options) => (await host.invoke('a_one', { label, rows }, options)).body;

  expect([await call('x', [1]), seen()]).toEqual([
    { outputs: { receipts: [{ receipt: 'r' }], share: '1' } },
    '/do /do',
  ]);
  expect([await call('x', []), seen()]).toMatchObject([
    { code: 'MAPPING_FAILED', mayHaveChanged: false, detail: expect.stringMatching(/^a.services.yaml:7: /) },
    '/do /undo',
  ]);
  expect([await call('x', [1, 2]), seen()]).toMatchObject([
    { code: 'INVALID_INPUT', mayHaveChanged: false },
    '/do /undo',
  ]);
  const leaving = new AbortController();
  call('hang', [1], { signal: leaving.signal }).catch(() => {});
  await eventually(() => expect(far.seen).toHaveLength(2));
  leaving.abort();
  await eventually(() => expect(far.seen.at(-1).url).toBe('/undo'));
});
