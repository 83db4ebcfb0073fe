import fs from 'node:fs';
import path from 'node:path';
import { tempFolder, zipOf } from '../../support/folders.js';
import { underLoad } from '../../support/load.js';
import { nginx, startBalancer } from '../../support/nginx.js';
import { describeWith } from '../../support/programs.js';
import { eventually } from '../../support/wait.js';
import { deploying, release, startSharedHost } from './shared-host.js';

/** Its answer is put together from two of its files, so a mixture of versions would show. */
const version = (minor, options) =>
  zipOf(
    release('sales', `1.${minor}.0`, {
      top: "import { minor } from './minor.js';",
      body: `await new Promise((done) => setTimeout(done, 5)); return '${minor}=' + minor;`,
      files: { 'minor.ts': `export const minor = ${minor};` },
      ...options,
    }),
  );

async function twoReplicas() {
  const folder = tempFolder({ 'sales.zip': version(0) });
  const config = {
    log: { level: 'warn' },
    history: { folder: tempFolder() },
    bundles: { '*': { breakingChanges: 'refuse' } },
  };
  const start = () => startSharedHost({ config, args: ['--extensions', folder] });
  const replicas = await Promise.all([start(), start()]);
  const allAnswer = (minor) =>
    eventually(async () => {
      for (const replica of replicas) expect(await replica.answer('sales')).toBe(`${minor}=${minor}`);
    });
  return { folder, replicas, start, allAnswer };
}

describeWith('nginx', nginx, 'two replicas on one folder, behind nginx', () => {
  test('fail no call through 50 deployments and rollbacks', async () => {
    const { folder, replicas, allAnswer } = await twoReplicas();
    const balancer = await startBalancer(replicas.map(({ url }) => new URL(url).port));
    const { deploy, rollBack, answer } = deploying(balancer.url);
    const call = async (agent) => (await answer('sales', '', { agent })).replace(/^(\d+)=\1$/, 'whole');
    const tally = await underLoad(4, call, async () => {
      for (let step = 1; step <= 50; step++) {
        const isRollback = step % 3 === 0;
        const { body } = await (isRollback ? rollBack('bundles/sales') : deploy('sales', version(step)));
        expect(body).toMatchObject({ state: 'active', version: `1.${isRollback ? step - 2 : step}.0` });
      }
      await allAnswer(50);
    });
    expect(tally).toEqual({ whole: expect.any(Number) });
    expect(tally.whole).toBeGreaterThan(100);
    expect([fs.readdirSync(folder), balancer.errors()]).toEqual([['sales.zip'], []]);
    for (const replica of replicas) expect(replica.log()).not.toMatch(/"level":"error"/);
  }, 180_000);
});

test('deployments at the same moment take turns and leave one whole version, and an approval holds on each replica', async () => {
  const { folder, replicas, allAnswer } = await twoReplicas();
  const minors = [1, 2, 3, 4, 5, 6];
  const answers = await Promise.all(minors.map((minor) => replicas[minor % 2].deploy('sales', version(minor))));
  expect(answers.map(({ body }) => body.version)).toEqual(minors.map((minor) => `1.${minor}.0`));
  expect(fs.readdirSync(folder)).toEqual(['sales.zip']);
  await allAnswer(minors.find((minor) => version(minor).equals(fs.readFileSync(path.join(folder, 'sales.zip')))));

  await replicas[0].deploy('sales', version(7, { inputs: ['other'] }), { query: '?allowBreaking=true' });
  await eventually(async () =>
    expect((await replicas[1].read('bundles')).bundles).toMatchObject([{ version: '1.7.0' }]),
  );
});

test('kill -9 during a deployment leaves the old version or the new, and the next deployment works', async () => {
  const { folder, replicas, start, allAnswer } = await twoReplicas();
  const killing = (event) => `import fs from 'node:fs'; import { minor } from './minor.js';
    const die = () => process.pid === ${replicas[0].pid} && process.kill(process.pid, 'SIGKILL'); ${event}`;
  const onceWritten = `fs.watch(${JSON.stringify(folder)}, (_, name) => name === 'sales.zip' && die()).unref();`;
  for (const [minor, event, left] of [
    [1, 'die();', 0],
    [2, onceWritten, 2],
  ]) {
    await expect(replicas[0].deploy('sales', version(minor, { top: killing(event) }))).rejects.toThrow(
      /socket hang up|ECONNRESET/,
    );
    expect(fs.readdirSync(folder).filter((name) => !name.startsWith('.'))).toEqual(['sales.zip']);
    replicas[0] = await start();
    await allAnswer(left);
  }
  for (const name of fs.readdirSync(folder)) if (name.startsWith('.')) fs.utimesSync(path.join(folder, name), 1, 1);
  expect((await replicas[1].deploy('sales', version(3))).status).toBe(200);
  await allAnswer(3);
  expect(fs.readdirSync(folder)).toEqual(['sales.zip']);
}, 120_000);
