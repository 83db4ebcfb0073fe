import type { JSX } from 'preact';
import { useState } from 'preact/hooks';
import { api, token, type Problem } from '../client/api.js';
import { useAction } from '../client/loading.js';
import { Heading } from './navigation.js';
import { Notice } from './notices.js';
import { href, route } from '../client/route.js';

/** `lapse` is why the token in use is no longer accepted. */
export function SignIn({ lapse }: { lapse?: Problem }): JSX.Element {
  const [text, setText] = useState('');
  const attempt = useAction<void>();
  const signIn = async (signal: AbortSignal): Promise<void> => {
    const bearer = text.trim().replace(/^Bearer\s+/i, '');
    if (!/^[!-~]+$/.test(bearer)) throw new Error('A token has no spaces or accents. Paste it again.');
    await api('session', { bearer, signal });
    if (route.value.view === 'sign-in') location.replace(href('services'));
    if (bearer === token.value) location.reload();
    token.set(bearer);
  };
  const onSubmit = (event: Event): void => {
    event.preventDefault();
    attempt.run(signIn);
  };
  const problem = attempt.problem ?? lapse;
  return (
    <form class="card lone" onSubmit={onSubmit}>
      <Heading title="Sign in" />
      <p class="muted">Use a token from this host's operator, or an access token from your identity provider.</p>
      {problem && (
        <Notice tone="bad" title={attempt.problem ? 'You are not signed in' : 'Your sign-in has ended'}>
          <p>{problem.detail}</p>
        </Notice>
      )}
      <div class="field">
        <label for="token">Token</label>
        <input
          id="token"
          type="password"
          required
          autocomplete="current-password"
          value={text}
          onInput={({ currentTarget }) => setText(currentTarget.value)}
        />
        <p class="small">It is kept until you close this tab or sign out.</p>
      </div>
      <div class="actions">
        <button class="primary">Sign in</button>
        {lapse && (
          <button type="button" onClick={() => token.set('')}>
            Forget the old token
          </button>
        )}
      </div>
    </form>
  );
}
