import { Histogram, Registry } from 'prom-client';
import { CallMetrics, MOST_HISTOGRAMS } from '../../../host/server/rest/call-metrics.js';
import { startHost } from '../../support/host.js';
import { eventually } from '../../support/wait.js';
import { echo } from '../catalog-samples.js';

const ended = (serviceId, elapsedMs = 1) => ({ call: { entry: {}, request: { serviceId }, elapsedMs } });
const linesOf = (text, start) => text.split('\n').filter((line) => line.startsWith(start));
const NAME = 'plugbay_call_duration_seconds';

test("durations are written as Prometheus's own client writes them", async () => {
  const [metrics, registry] = [new CallMetrics(), new Registry()];
  const buckets = [0.001, 0.005, 0.01, 0.025, 0.05, 0.1, 0.25, 0.5, 1, 2.5, 5, 10, 30];
  const theirs = new Histogram({ name: NAME, help: 'x', labelNames: ['service'], buckets, registers: [registry] });
  for (const service of ['plain', 'a "b"\\\n東']) {
    for (const ms of [0, 1, 1.5, 250, 30_000, 45_000]) {
      metrics.record(ended(service, ms));
      theirs.observe({ service }, ms / 1000);
    }
  }
  expect(linesOf([...metrics.text()].join(''), NAME)).toEqual(linesOf(await registry.metrics(), NAME));
});

test('every service has its count of calls, and those past the limit share a histogram', () => {
  const metrics = new CallMetrics();
  for (let at = 0; at < MOST_HISTOGRAMS + 5; at++) metrics.record(ended(`s${at}`));
  const text = [...metrics.text()].join('');
  expect(linesOf(text, 'plugbay_calls_total')).toHaveLength(MOST_HISTOGRAMS + 5);
  expect(linesOf(text, `${NAME}_count`).slice(MOST_HISTOGRAMS)).toEqual([`${NAME}_count{service="(others)"} 5`]);
});

test('the lines of a removed service go', async () => {
  const host = await startHost({ files: { 'stays.service.ts': echo('stays'), 'goes.service.ts': echo('goes') } });
  await Promise.all([host.outputs('stays'), host.outputs('goes')]);
  const counts = async () => linesOf((await host.get('/metrics')).text, 'plugbay_calls_total').sort();
  expect(await counts()).toHaveLength(2);
  host.remove('goes.service.ts');
  await eventually(async () => expect(await counts()).toEqual(['plugbay_calls_total{service="stays",outcome="OK"} 1']));
  expect((await host.get('/metrics')).text).not.toContain('service="goes"');
});
