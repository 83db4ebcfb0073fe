import { httpDescription } from '../../support/bundles.js';
import { send } from '../../support/host.js';
import { webServer } from '../../support/servers.js';

const token = (user) => `the-token-of-${user}-0123`;
export const auth = {
  tokens: ['root', 'ada', 'bob'].map((user) => ({ token: token(user), user, admin: user === 'root' })),
};
export const as = (user) => (user ? { authorization: `Bearer ${token(user)}` } : {});
export const keyed = (user, key, more) => ({ headers: { ...as(user), 'idempotency-key': key, ...more } });
export const LONG = { prefer: 'respond-async' };
export const KEYS = ['the-key-of-the-store-0123456789'];
export const cancel = (host, location, user) => send(host.url + location, { method: 'DELETE', headers: as(user) });

/** A far side that numbers its orders. An item that starts with `wait` waits for `release()`, and a number is a status. */
export async function startShop() {
  const waiting = [];
  const shop = await webServer(async ({ url }) => {
    const [item, number] = [new URL(url, 'http://shop').searchParams.get('item'), shop.seen.length];
    if (item.startsWith('wait')) await new Promise((resolve) => waiting.push(resolve));
    return { status: Number(item) || 200, body: item === 'large' ? 'x'.repeat(5000) : `order ${number} of ${item}` };
  });
  return Object.assign(shop, {
    release: () => waiting.splice(0).forEach((resolve) => resolve()),
    runsOf: (item) => shop.seen.filter(({ url }) => url.endsWith(`=${item}`)),
  });
}

export const orderXml = (id, url, more = '') =>
  httpDescription(
    id,
    { 'request-url': url, 'request-method': 'POST', 'request-query-item': 'parameter:item' },
    { inputs: ['item'], more: `<effect>write</effect>${more}` },
  );
