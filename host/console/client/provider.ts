// Signing in and out at the identity provider. The host speaks to the provider; this keeps what it hands back.
import type { SignInStart, Tokens } from '../../services/access/provider-sign-in.js';
import { api, problemOf, providerTokens, token, type Problem } from './api.js';
import { forgetLogins } from './logins.js';
import { remembered, Store } from './store.js';
import { forgetUser } from './user.js';

/** What is kept while the browser is at the provider. */
interface Journey extends Omit<SignInStart, 'url'> {
  /** The fragment of the page that was asked for. */
  readonly page: string;
}

const journey = remembered('sessionStorage', 'journey');
/** Set from a sign-out until the next sign-in, which must not simply let the same user in again. */
const hasSignedOut = remembered('localStorage', 'signed-out');
const redirectUri = location.origin + location.pathname;

/** Why the browser came back from the provider with no sign-in. */
export const failedSignIn = new Store<Problem | undefined>(undefined);
token.watch(() => failedSignIn.set(undefined));

/** Goes up just before the browser leaves for the provider, which empties the page's memory. */
export const departures = new Store(0);

export async function goToProvider(page: string, signal: AbortSignal): Promise<void> {
  const body = { redirectUri, anew: hasSignedOut.value !== '' };
  const { url, ...secrets } = await api<SignInStart>('sign-in', { body, signal, bearer: '' });
  journey.set(JSON.stringify({ ...secrets, page } satisfies Journey));
  departures.set(departures.value + 1);
  location.assign(url);
}

async function redeem(answer: URLSearchParams, { verifier }: Journey): Promise<void> {
  const code = answer.get('code');
  if (code === null) {
    const cause = answer.get('error_description') ?? answer.get('error');
    throw new Error(`The identity provider did not sign you in (${cause}). Try again, or ask the host's operator.`);
  }
  const tokens = await api<Tokens>('sign-in/tokens', { body: { code, verifier, redirectUri }, bearer: '' });
  token.set(tokens.accessToken);
  providerTokens.keep(tokens);
  hasSignedOut.set('');
}

/** Ends a sign-in, if the provider has just sent the browser here, and goes to the page that was asked for. */
export async function returnFromProvider(): Promise<void> {
  const answer = new URLSearchParams(location.search);
  if (!answer.has('state') || !(answer.has('code') || answer.has('error'))) return;
  const begun = JSON.parse(journey.value || 'null') as Journey | null;
  journey.set('');
  const isOurs = begun?.state === answer.get('state');
  history.replaceState(null, '', redirectUri + (isOurs ? begun.page : ''));
  try {
    if (isOurs) await redeem(answer, begun);
    else if (!token.value) throw new Error('That sign-in was not begun in this tab, or has been used. Sign in again.');
  } catch (error) {
    failedSignIn.set(problemOf(error));
    history.replaceState(null, '', `#/sign-in?${new URLSearchParams({ page: isOurs ? begun.page : '' }).toString()}`);
  }
  dispatchEvent(new HashChangeEvent('hashchange'));
}

/** Forgets the tokens first, so that the user is signed out here even if the provider is down. */
export async function signOut(): Promise<void> {
  const tokens = providerTokens.current();
  token.set('');
  forgetUser();
  if (tokens) hasSignedOut.set('yes');
  // A host that is out of reach cannot be told. Its cookies serve no other user, and end when the browser closes.
  await forgetLogins().catch(() => {});
  if (!tokens) return;
  const body = { redirectUri, refreshToken: tokens.refreshToken, idToken: tokens.idToken };
  try {
    const { url } = await api<{ url?: string }>('sign-out', { body, bearer: '' });
    if (url !== undefined) location.assign(url);
  } catch (error) {
    const problem = problemOf(error);
    failedSignIn.set({ ...problem, detail: `You may still be signed in at the identity provider. ${problem.detail}` });
    location.assign('#/sign-in');
  }
}
