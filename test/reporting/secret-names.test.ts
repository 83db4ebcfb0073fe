import { isSecretName, replaceSecrets } from '../../host/reporting/secret-names.js';

test('names are judged by their words', () => {
  const secrets = 'cardPin PIN_CODE newPwd privateKey X-API-Key db.password accessToken client_secret cvv'.split(' ');
  const others = 'shipping pinned secretary nextPageToken tokenType secretRef.name passenger compass key'.split(' ');
  expect([...secrets, ...others].filter((name) => isSecretName(name))).toEqual(secrets);
  expect(['pin', 'max_tokens'].map((name) => isSecretName(name, true))).toEqual([true, false]);
});

test.each([
  ['{"a": 1.50, "pin": 12, "b": {"pwd": "x\\"y"}, "c": "d"}', '{"a": 1.50, "pin": "*", "b": {"pwd": "*"}, "c": "d"}'],
  ['[{"tokens": ["a", "b"]}, "c"]', '[{"tokens": ["*", "*"]}, "c"]'],
  ['{"password": {"new": "a"}, "user": "b"}', '{"password": {"new": "*"}, "user": "b"}'],
  ['{"body": "{\\"secret\\":\\"a\\"}"}', '{"body": "{\\"secret\\":\\"*\\"}"}'],
  ['{"password": "cut sho', '{"password": "*"'],
  ['<a><w:Password Type="x">b</w:Password><pin/>c</a>', '<a><w:Password Type="x">*</w:Password><pin/>c</a>'],
  ['user=a&pwd=b%20c&d=e', 'user=a&pwd=*&d=e'],
  ['My password is long.', 'My password is long.'],
])('%s is shown as %s', (text, shown) => expect(replaceSecrets(text, () => '*')).toBe(shown));
