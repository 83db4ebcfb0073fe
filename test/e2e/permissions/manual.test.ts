import fs from 'node:fs';
import { createRequire } from 'node:module';
import path from 'node:path';
import { projectRoot, tempFolder } from '../../support/folders.js';
import { startHost } from '../../support/host.js';
import { examplesOn, runStep, stepsIn } from '../../support/manual.js';
import { describeSandbox } from '../../support/sandbox.js';
import { webServer } from '../../support/servers.js';
import { eventually } from '../../support/wait.js';

const PAGE = 'permissions.md';
const SAMPLE = path.join(projectRoot, 'docs/samples/acme-weather');
const inSample = (name) => fs.readFileSync(path.join(SAMPLE, name), 'utf8');
const weatherApi = () =>
  webServer(() => ({ headers: { 'content-type': 'application/json' }, body: '{"celsius":-3.5}' }));

describeSandbox('"Running a stranger\'s bundle"', () => {
  test('works as it is written', async () => {
    expect(JSON.parse(inSample('package.json'))).toMatchObject(JSON.parse(examplesOn(PAGE, 'json')[0]));
    expect(inSample('today.ts')).toContain(examplesOn(PAGE, 'ts')[0]);
    const far = await weatherApi();
    const host = await startHost({ env: { WEATHER_URL: `${far.url}/v1`, WEATHER_TOKEN: 'made-up-token' } });
    fs.cpSync(SAMPLE, path.join(host.home, 'acme-weather'), { recursive: true });
    const place = { cwd: host.home, env: { ...process.env, PLUGBAY_URL: host.url } };
    const [packing, dropping, calling] = examplesOn(PAGE, 'console').map(stepsIn);
    for (const step of [...packing, ...dropping]) await eventually(() => runStep(step, place));
    host.configure(examplesOn(PAGE, 'yaml')[0]);
    for (const step of calling) await eventually(() => runStep(step, place));
    expect(far.seen).toMatchObject([
      { url: '/v1/today?city=Oslo', headers: { authorization: 'Bearer made-up-token' } },
    ]);
  });

  test('a test host gives a bundle just what it asks for', async () => {
    const far = await weatherApi();
    const manifest = JSON.parse(inSample('package.json'));
    manifest.plugbay.permissions.services = [];
    const forgetful = tempFolder({ 'package.json': JSON.stringify(manifest), 'today.ts': inSample('today.ts') });
    const { startTestHost } = createRequire(import.meta.url)(path.join(projectRoot, 'dist/host/testing/index.cjs'));
    const outcomeOf = async (options) => {
      const host = await startTestHost({ config: { connections: { weather: { url: far.url } } }, ...options });
      return host
        .invoke('weather_today', { city: 'Oslo' })
        .then(
          ({ temperature }) => temperature,
          ({ message }) => message,
        )
        .finally(host.close);
    };
    expect(await outcomeOf({ bundles: SAMPLE })).toBe('-3.5 °C');
    expect(await outcomeOf({ bundles: forgetful })).toMatch(/services: \[format.mask\] to "plugbay.permissions"/);
    expect(await outcomeOf({ bundles: forgetful, confine: false })).toBe('-3.5 °C');
  });
});
