import { originMatcher } from '../../../host/config/origins.js';
import { checkLoginStaysHome } from '../../../host/services/access/egress.js';

const configWith = (urls) => ({
  connectionUrl: (name) => urls[name],
  matchesOrigin: (pattern, url) => originMatcher(pattern)(url),
});

test('an address that has passed for one login passes for no other, nor once the connection has moved', () => {
  const [home, away] = ['http://127.0.0.1:1/v1', 'http://127.0.0.1:2/v1'];
  const config = configWith({ crm: home, shop: away });
  for (const check of [
    () => checkLoginStaysHome([away], 'crm', config),
    () => checkLoginStaysHome([home, away], 'crm', config),
    () => checkLoginStaysHome([home], 'shop', config),
    () => checkLoginStaysHome([home], 'crm', configWith({ crm: away })),
  ]) {
    checkLoginStaysHome([home], 'crm', config);
    expect(check).toThrow(/goes only to its own url/);
    expect(check).toThrow(/goes only to its own url/);
  }
});
