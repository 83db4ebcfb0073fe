import fs from 'node:fs';
import path from 'node:path';
import YAML from 'yaml';
import { projectRoot } from '../../../support/folders.js';
import { plugbay, startHost } from '../../../support/host.js';
import { eventually } from '../../../support/wait.js';

const page = fs.readFileSync(path.join(projectRoot, 'docs/reference/sql.md'), 'utf8');
const blocks = (language) =>
  Array.from(page.matchAll(new RegExp(`\`\`\`${language}\n(.*?)\`\`\``, 'gs')), ([, text]) => text);

export function manualRules(database) {
  test('the examples of the manual give what it says', async () => {
    const [schema, file] = blocks('sql');
    const url = await database.server.newDatabase();
    await database.sql(url, schema);
    const { username, password } = new URL(url);
    const config = YAML.parse(blocks('yaml')[0]);
    Object.assign(config.connections.orders, { url: url.replace(/\/\/.*@/, '//'), username });
    const files = {
      'orders.sql': file.replace(' returning id', database.returningId),
      ...Object.fromEntries(blocks('xml').map((text, at) => [`${at}.xml`, text])),
    };
    const host = await startHost({ files, config, env: { ORDERS_PASSWORD: password } });
    const calls = [
      ...blocks('sh')
        .join('')
        .matchAll(/^plugbay (call .*)\n# (.*)$/gm),
    ];
    expect(calls).toHaveLength(4);
    for (const [, command, answer] of calls) {
      const { stdout, stderr } = await plugbay([...command.split(' '), '--url', host.url]);
      expect([stderr, JSON.parse(stdout)]).toEqual(['', JSON.parse(answer)]);
    }

    const tested = async () => (await host.post('/api/connections/orders/test')).body;
    expect(await tested()).toMatchObject({ outcome: 'works' });
    const [{ usedBy }] = (await host.get('/api/connections?all=true')).body.connections;
    expect(usedBy.map(({ services }) => services).sort()).toEqual([1, 1, 2]);
    host.configure({ connections: { orders: { ...config.connections.orders, username: 'nobody_at_all' } } });
    await eventually(async () =>
      expect(await tested()).toMatchObject({
        outcome: 'failed',
        detail: expect.stringMatching(/nobody_at_all|authentication/),
      }),
    );
  });
}
