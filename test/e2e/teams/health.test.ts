import { refusal } from '../../support/bundles.js';
import { zipOf } from '../../support/folders.js';
import { eventually } from '../../support/wait.js';
import { as, release, startSharedHost } from './shared-host.js';

test('a team sees the health and the requests of its own services, and both outlast a restart', async () => {
  const failing = (name) => zipOf(release(name, '1.0.0', { body: `throw new Error('${name} is down');` }));
  const files = { 'sales.zip': failing('sales'), 'crm.zip': failing('crm') };
  const config = { services: { sales: { policies: { breaker: { failures: 1, openMs: 600_000 } } } } };
  let host = await startSharedHost({ files, config });
  for (const id of ['sales', 'crm', 'crm'])
    await host.invoke(id, {}, { headers: { ...as('web'), 'x-request-id': `of-${id}` } });
  await host.invoke('sales');
  expect((await host.read('requests/of-sales', 'sam')).lines).toMatchObject([{ msg: 'Call failed', service: 'sales' }]);

  for (const isRestarted of [false, true]) {
    if (isRestarted) {
      await host.stop();
      host = await startSharedHost({ home: host.home, config });
    }
    const lastFailure = { code: 'TRANSPORT_FAILED', cause: expect.stringContaining('is down'), requestId: 'of-sales' };
    expect(await host.read('health', 'sam')).toMatchObject({
      services: [{ id: 'sales', calls: 1, failing: true, breaker: 'open', lastFailure }],
      total: 1,
    });
    const page = await host.read('health?recent=true&limit=1', 'root');
    expect(page).toMatchObject({ services: [{ id: 'crm', failures: 2 }], total: 2, failing: 2 });
    expect(page.services[0].recent).toHaveLength(12);
    expect((await host.read('requests/of-crm', 'cat')).failures).toMatchObject(Array(2).fill({ service: 'crm' }));
    expect(await host.get('/api/requests/of-crm', as('sam'))).toMatchObject(refusal(404, 'NOT_FOUND', /of-crm/));
  }

  host.remove('crm.zip');
  await eventually(async () => expect(await host.read('health', 'cat')).toMatchObject({ total: 1, failing: 0 }));
  host.drop(
    'sales.services.yaml',
    'services: { both: { steps: { one: { call: sales } }, outputs: { done: "true" } } }',
  );
  await eventually(async () =>
    expect(await host.read('services/sales_both', 'sam')).toMatchObject({ source: expect.any(String), steps: [{}] }),
  );
  const shown = await host.read('services/sales_both', 'cat');
  expect([shown.id, shown.source, shown.steps]).toEqual(['sales_both', undefined, undefined]);
});
