import fs from 'node:fs';
import { makeCertificates } from '../bundles/certificates.js';
import { initdb, sql, startPostgres } from '../support/postgres.js';
import { afterTest } from '../support/cleanup.js';
import { projectRoot, tempFolder } from '../support/folders.js';
import { startHost } from '../support/host.js';
import { describeWith, findProgram } from '../support/programs.js';
import { eventually } from '../support/wait.js';

const openssl = findProgram('openssl');

describeWith('initdb', initdb && openssl, 'the monitor on a PostgreSQL with a private authority', () => {
  test('sslmode=require refuses it with remedies that work, and logs nothing stray', async () => {
    const { ca, server } = makeCertificates(openssl);
    const postgres = await startPostgres(server);
    afterTest(postgres.stop);
    const url = await postgres.newDatabase();
    const files = { 'orders.monitor.yaml': fs.readFileSync(`${projectRoot}/extensions/orders.monitor.yaml.off`) };
    const hostWith = (query) =>
      startHost({ files, config: { components: { 'plugbay.monitor': { '.url': `${url}?${query}` } } } });

    const refusing = await hostWith('sslmode=require');
    await eventually(() => expect(refusing.log()).toMatch(/sslrootcert=.*sslmode=no-verify/));
    expect(refusing.log()).not.toMatch(/SECURITY WARNING/);
    for (const remedy of [
      `sslmode=require&sslrootcert=${tempFolder({ 'ca.pem': ca })}/ca.pem`,
      'sslmode=no-verify',
      '',
    ]) {
      const host = await hostWith(remedy);
      await eventually(async () => expect((await host.outputs('monitor.failed-events')).events).toEqual([]));
    }
    // On loopback, a URL that says nothing uses the TLS that is offered.
    const sessions = "pg_stat_ssl join pg_stat_activity using (pid) where application_name = 'plugbay-monitor'";
    expect((await sql(url, `select distinct ssl from ${sessions}`)).rows).toEqual([{ ssl: true }]);
  });
});
