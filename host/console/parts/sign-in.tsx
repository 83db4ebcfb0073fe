import type { JSX } from 'preact';
import { useState } from 'preact/hooks';
import { api, sessionChanges, token, type Problem } from '../client/api.js';
import { useAction, useApi } from '../client/loading.js';
import type { SignInOffer } from '../client/model.js';
import { failedSignIn, goToProvider, signOut } from '../client/provider.js';
import { href, route } from '../client/route.js';
import { useStore } from '../client/store.js';
import { TextField } from './forms.js';
import { Heading } from './navigation.js';
import { Notice, Pending } from './notices.js';

/** The page to show once the user is signed in. */
function pageAskedFor(): string {
  const { view, query } = route.value;
  if (view !== 'sign-in') return location.hash;
  return query.page?.startsWith('#/') ? query.page : href('services');
}

/** The address of the sign-in page, which leads back to this one. */
export const signInHref = (): string => href('sign-in', undefined, { page: pageAskedFor() });

async function signInWith(text: string, signal: AbortSignal): Promise<void> {
  const bearer = text.trim().replace(/^Bearer\s+/i, '');
  if (!/^[!-~]+$/.test(bearer)) throw new Error('A token has no spaces or accents. Paste it again.');
  await api('session', { bearer, signal });
  if (route.value.view === 'sign-in') location.replace(pageAskedFor());
  if (bearer === token.value) location.reload();
  token.set(bearer);
}

function TokenForm({ isMain, onToken }: { isMain: boolean; onToken: (text: string) => void }): JSX.Element {
  const [text, setText] = useState('');
  const onSubmit = (event: Event): void => {
    event.preventDefault();
    onToken(text);
  };
  return (
    <form class="fields" onSubmit={onSubmit}>
      <TextField
        id="token"
        label="Token"
        hint="It is kept until you close this tab or sign out."
        type="password"
        required
        autocomplete="current-password"
        value={text}
        onText={setText}
      />
      <div class="actions">
        <button class={isMain ? 'primary' : undefined}>{isMain ? 'Sign in' : 'Use this token'}</button>
      </div>
    </form>
  );
}

/** `lapse` is why the token in use is no longer accepted. */
export function SignIn({ lapse }: { lapse?: Problem }): JSX.Element {
  const offer = useApi<SignInOffer>('sign-in', { locale: route.value.query.locale }, sessionChanges);
  const attempt = useAction<void>();
  const returned = useStore(failedSignIn);
  if (!offer.data) {
    return (
      <div class="lone">
        <Pending what="the ways to sign in" of={offer} />
      </div>
    );
  }
  const { provider, services } = offer.data;
  const failure = attempt.problem ?? returned;
  const problem = failure ?? lapse;
  const form = <TokenForm isMain={!provider} onToken={(text) => attempt.run((signal) => signInWith(text, signal))} />;
  return (
    <div class="card lone">
      <Heading title="Sign in" />
      <p class="muted">
        {provider
          ? 'Your identity provider asks who you are, and then sends you back here.'
          : "Use a token from this host's operator, or an access token from your identity provider."}
      </p>
      {problem && (
        <Notice tone="bad" title={failure ? 'You are not signed in' : 'Your sign-in has ended'} text={problem.detail}>
          {lapse && (
            <button type="button" onClick={() => void signOut()}>
              Sign out
            </button>
          )}
        </Notice>
      )}
      {provider ? (
        <>
          <div class="actions">
            <button
              type="button"
              class="primary"
              onClick={() => attempt.run((signal) => goToProvider(pageAskedFor(), signal))}
            >
              Sign in at {provider}
            </button>
          </div>
          <details>
            <summary>Use a token instead</summary>
            {form}
          </details>
        </>
      ) : (
        form
      )}
      {services && !lapse && (
        <nav class="stack" aria-label="Open services">
          <h2>With no sign-in, you can use</h2>
          <ul>
            {services.map(({ id, name }) => (
              <li key={id}>
                <a href={href('services', id)} dir="auto">
                  {name}
                </a>
              </li>
            ))}
          </ul>
        </nav>
      )}
    </div>
  );
}
