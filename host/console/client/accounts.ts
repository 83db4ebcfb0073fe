// Connecting the user's own account at a connection's provider. The tokens stay in the host.
import { api, problemOf, type Problem } from './api.js';
import { href } from './route.js';
import { remembered, Store } from './store.js';

/** The connection and the `state`, while the browser is at the provider. */
const journey = remembered('sessionStorage', 'account-journey');
const redirectUri = location.origin + location.pathname;

/** Why the browser came back with no account. */
export const failedConnect = new Store<Problem | undefined>(undefined);

export const accountPath = (name: string): string => `accounts/${encodeURIComponent(name)}`;

export async function goToConnect(name: string, signal: AbortSignal): Promise<void> {
  const { url, state } = await api<{ url: string; state: string }>(`${accountPath(name)}/begin`, {
    body: { redirectUri },
    signal,
  });
  journey.set(JSON.stringify([name, state]));
  location.assign(url);
}

/** Hands the provider's answer to the host, if it is for a journey that this tab began. */
export async function returnFromConnecting(): Promise<void> {
  const answer = new URLSearchParams(location.search);
  const [name, state] = JSON.parse(journey.value || '[]') as [string?, string?];
  if (name === undefined || state !== answer.get('state')) return;
  journey.set('');
  history.replaceState(null, '', redirectUri + href('accounts', name, { done: 'yes' }));
  try {
    const code = answer.get('code');
    if (code === null)
      throw new Error(`The provider gave no access (${answer.get('error_description') ?? answer.get('error')}).`);
    await api(`${accountPath(name)}/finish`, { body: { code, state, iss: answer.get('iss') || undefined } });
  } catch (error) {
    failedConnect.set(problemOf(error));
  }
  dispatchEvent(new HashChangeEvent('hashchange'));
}
