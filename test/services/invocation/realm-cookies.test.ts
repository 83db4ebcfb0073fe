import { jest } from '@jest/globals';
import { RealmCookies } from '../../../host/services/invocation/realm-cookies.js';

const withSecrets = (...cookieSecrets) => new RealmCookies(() => ({ data: { server: { cookieSecrets } } }));
const [ada, bob] = ['ada', 'bob'].map((id) => ({ id, anonymous: false }));
const login = { username: 'ada', password: 'pw; é' };

afterEach(() => jest.useRealTimers());

test('a cookie opens for its own user and realm, under any listed secret, for eight hours', () => {
  jest.useFakeTimers();
  const { name, value } = withSecrets('old').seal('crm', ada, login);
  const rotated = withSecrets('new', 'old');
  expect(rotated.open('crm', ada, { [name]: value })).toEqual(login);
  expect(rotated.open('crm', bob, { [name]: value })).toBeUndefined();
  expect(rotated.open('hr', ada, { [rotated.removal('hr').name]: value })).toBeUndefined();
  expect(withSecrets('new').open('crm', ada, { [name]: value })).toBeUndefined();
  for (const altered of ['', 'v1.', value.slice(0, -3), value.replace('v1', 'v2')])
    expect(rotated.open('crm', ada, { [name]: altered })).toBeUndefined();
  jest.advanceTimersByTime(8 * 3_600_000);
  expect(rotated.open('crm', ada, { [name]: value })).toBeUndefined();
});
