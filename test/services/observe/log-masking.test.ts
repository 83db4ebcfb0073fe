import { inspect } from 'node:util';
import { configSchema } from '../../../host/config/schema.js';
import { SecretMask } from '../../../host/services/observe/log-masking.js';

test('a bundle that prints its settings whole shows no secret, however deep or oddly spelt', () => {
  const properties = {
    database: { user: 'reader', password: 'hidden-1' },
    servers: [{ token: 'hidden-2' }],
    tokens: ['hidden-3'],
    passphrase: 'hidden-4',
    privateKey: 'hidden-5',
    password: 77777777,
    '.quoted': 'hidden"6\\',
    '.mixed': 'hidden\'"`7',
    tokenTtl: 3600,
  };
  const key = `-----BEGIN PRIVATE KEY-----\n${'hidden'.repeat(10)}\n-----END PRIVATE KEY-----`;
  const connections = { shop: { url: 'postgres://127.0.0.1/shop', key } };
  const config = { data: configSchema.parse({ components: { mine: properties }, connections }) };
  const { hide } = new SecretMask(() => [config]);
  for (const print of [inspect, JSON.stringify]) {
    const line = hide(print([properties, connections.shop]));
    expect(line).not.toMatch(/hidden|7777/);
    expect(line).toMatch(/reader.*3600.*127\.0\.0\.1/s);
  }
});
