import type { JSX } from 'preact';
import { useLayoutEffect } from 'preact/hooks';
import { connection } from './client/events.js';
import type { Session } from './client/model.js';
import { signOut } from './client/provider.js';
import { href, route } from './client/route.js';
import { remembered, useStore } from './client/store.js';
import { useFailingCount } from './health/troubles.js';
import { Select } from './parts/forms.js';
import { signInHref } from './parts/sign-in.js';

const theme = remembered('localStorage', 'theme');
const CONNECTION_WORDS = { connecting: 'Connecting', live: 'Live', lost: 'Offline, retrying', off: '' };

function ThemePicker(): JSX.Element {
  const chosen = useStore(theme);
  useLayoutEffect(() => void (document.documentElement.dataset.theme = chosen), [chosen]);
  const options = Object.entries({ light: 'Light', dark: 'Dark' });
  return <Select aria-label="Theme" none="Auto" options={options} value={chosen} onPick={(each) => theme.set(each)} />;
}

function Account({ session: { auth, user } }: { session: Session }): JSX.Element | null {
  if (!auth) return null;
  if (user.anonymous) return <a href={signInHref()}>Sign in</a>;
  return (
    <>
      <span class="user" dir="auto" title={user.id}>
        {user.id}
      </span>
      <button type="button" class="compact" onClick={() => void signOut()}>
        Sign out
      </button>
    </>
  );
}

export function TopBar({ session }: { session?: Session }): JSX.Element {
  const { view } = useStore(route);
  const state = useStore(connection);
  const isMember = session?.user.admin || Boolean(session?.teams?.length);
  const failing = useFailingCount(isMember);
  const mark = failing > 0 && (
    <span class="badge bad">
      {failing.toLocaleString('en')}
      <span class="unseen"> failing</span>
    </span>
  );
  const tab = (target: string, label: string, mark?: JSX.Element | false): JSX.Element => (
    <a href={href(target)} aria-current={view === target ? 'page' : undefined}>
      {label}
      {mark}
    </a>
  );
  return (
    <header class="top-bar">
      <button type="button" class="skip" onClick={() => document.querySelector('h1')?.focus()}>
        Skip to content
      </button>
      <span class="brand">
        <img src="console/icon.svg" alt="" width="26" height="26" />
        Plugbay
      </span>
      <nav aria-label="Views">
        {tab('services', 'Catalog')}
        {isMember && tab('health', 'Health', mark)}
        {isMember && tab('bundles', 'Bundles')}
        {session?.user.admin && tab('connections', 'Connections')}
        {isMember && tab('audit', 'Audit')}
        {isMember && tab('add', 'Add a file')}
        {session?.user.admin && tab('new', 'New service')}
        {session?.accounts && tab('accounts', 'Accounts')}
      </nav>
      <div class="tools">
        <span class={`connection ${state}`} role="status">
          {CONNECTION_WORDS[state]}
        </span>
        <ThemePicker />
        {session && <Account session={session} />}
      </div>
    </header>
  );
}
