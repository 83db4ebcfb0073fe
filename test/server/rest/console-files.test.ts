import { startHost } from '../../support/host.js';
import { GUARDED } from '../catalog-samples.js';

test("the console's files need no token, forbid outside and inline code, and are sent again only if changed", async () => {
  const host = await startHost({ config: GUARDED.config });
  const { text, headers } = await host.get('/');
  expect(headers['content-security-policy']).toMatch(/^default-src 'none'; script-src 'self';/);
  const files = [...text.matchAll(/(?:href|src)="([^"]+)"/g)].map(([, file]) => `/${file}`);
  expect(files).toHaveLength(3);
  for (const file of files) {
    const { status, headers } = await host.get(file);
    expect([status, (await host.get(file, { 'if-none-match': headers.etag })).status]).toEqual([200, 304]);
  }
});
