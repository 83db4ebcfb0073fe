import { BLANK } from '../../host/console/new-service/sketch.js';
import { withoutSecrets } from '../../host/console/new-service/without-secrets.js';

const RANDOM = 'hidden9f8A7b6C5d4E3f2G1h0';

test.each([
  { endpoint: 'ada:hidden@example.com' },
  { endpoint: `https://example.com/hooks/${RANDOM}` },
  { endpoint: 'https://example.com/?appKey=hidden&sig=hidden#access_token=hidden' },
  { endpoint: 'https://example.com/?token={a}', marks: [{ name: 'a', text: 'hidden' }] },
  { endpoint: 'https://example.com/a', marks: [{ name: 'a', text: 'hidden' }] },
  { headers: [{ name: 'X-Custom', value: RANDOM }] },
  { headers: [{ name: 'X-Custom', value: 'Bearer hidden' }] },
  { headers: [{ name: 'Cookie: a=hidden', value: '' }] },
  { requestSample: '{"credentials": {"of": ["hidden"]}}' },
  { requestSample: '{"password": "hidden' },
  { sample: `{"id": "${RANDOM}"}` },
  { values: { town: 'hidden' } },
])('a stored draft holds no secret of %j', (change) => {
  expect(JSON.stringify(withoutSecrets({ ...BLANK, ...change }))).not.toContain('hidden');
});

test('a draft with no secret is stored whole', () => {
  const sketch = {
    ...BLANK,
    endpoint: 'https://example.com/towns/{town}?author=Ibsen',
    marks: [{ name: 'town', text: 'Oslo' }],
    headers: [{ name: 'X-Token', value: '{token}' }],
    sample: '{"id": 12345678901234567890123, "at": "2026-01-02T03:04:05Z", "tags": [{"text": "a \\"b\\""}]}',
  };
  expect(withoutSecrets(sketch)).toEqual(sketch);
});
