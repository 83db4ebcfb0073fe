import type { ComponentType, JSX } from 'preact';
import { useEffect, useErrorBoundary, useState } from 'preact/hooks';
import { api, providerTokens, sessionChanges, token } from './client/api.js';
import { AccountsView } from './accounts/accounts-view.js';
import { AddView } from './add/add-view.js';
import { AuditView } from './audit/audit-view.js';
import { BundlesView } from './bundles/bundles-view.js';
import { CatalogView } from './catalog/catalog-view.js';
import { listen } from './client/events.js';
import { useLoaded } from './client/loading.js';
import type { Session } from './client/model.js';
import { isMember, noteSession } from './client/user.js';
import { ConnectionsView } from './connections/connections-view.js';
import { HealthView } from './health/health-view.js';
import { isAnythingWrong } from './health/troubles.js';
import { NewServiceView } from './new-service/new-service-view.js';
import { Heading } from './parts/navigation.js';
import { Pending } from './parts/notices.js';
import { href, replaceRoute, route } from './client/route.js';
import { SignIn } from './parts/sign-in.js';
import { useStore } from './client/store.js';
import { TopBar } from './top-bar.js';

function DeadEnd({ title, words }: { title: string; words: string }): JSX.Element {
  return (
    <div class="card lone">
      <Heading title={title} />
      <p>{words}</p>
      <a href={href('services')}>Go to the catalog</a>
    </div>
  );
}

/** An admin who opens the console lands on Health if something is wrong. */
function Landing({ children }: { children: JSX.Element }): JSX.Element {
  const [isAsking, setAsking] = useState(true);
  useEffect(() => {
    const leaving = new AbortController();
    void isAnythingWrong(leaving.signal)
      .catch(() => false)
      .then((isWrong) => {
        if (isWrong && location.hash === '' && !leaving.signal.aborted) replaceRoute(href('health'));
        setAsking(false);
      });
    return () => leaving.abort();
  }, []);
  return isAsking ? <p class="loading">Loading the console…</p> : children;
}

const FOR_MEMBERS = new Map<string, ComponentType<{ session: Session }>>([
  ['health', HealthView],
  ['bundles', BundlesView],
  ['audit', AuditView],
  ['add', AddView],
]);
const FOR_ADMINS = new Map([
  ['connections', ConnectionsView],
  ['new', NewServiceView],
]);

function View({ session }: { session: Session }): JSX.Element {
  const { view } = useStore(route);
  const [fault, recover] = useErrorBoundary() as [unknown, () => void];
  useEffect(() => route.watch(recover), []);
  const { id, admin, anonymous } = session.user;
  if (fault instanceof Error) return <DeadEnd title="This view failed" words={fault.message} />;
  if (view === 'services' || (view === 'sign-in' && !session.auth)) return <CatalogView session={session} />;
  if (view === 'sign-in') return <SignIn />;
  if (view === 'accounts' && session.auth) return anonymous ? <SignIn /> : <AccountsView session={session} />;
  const Page = FOR_MEMBERS.get(view) ?? FOR_ADMINS.get(view);
  if (!Page) return <DeadEnd title="There is no such page" words="The address may be mistyped." />;
  if (admin || (isMember.value && FOR_MEMBERS.has(view))) return <Page session={session} />;
  if (anonymous) return <SignIn />;
  const who = FOR_MEMBERS.has(view) && session.teams ? 'admins and the members of teams' : 'admins';
  return <DeadEnd title={`This page is for ${who}`} words={`You are signed in as ${id}, who is not one.`} />;
}

function Console(): JSX.Element {
  const session = useLoaded((signal) => api<Session>('session', { signal }).then(noteSession), '', sessionChanges);
  const [hasLanded] = useState(location.hash !== '');
  const { data, problem } = session;
  // The stream may have been refused for the token that has just been renewed.
  useEffect(listen, [useStore(providerTokens.kept)]);
  return (
    <>
      <TopBar session={data} />
      <main>
        {data?.user.admin && !hasLanded ? (
          <Landing>
            <View session={data} />
          </Landing>
        ) : data ? (
          <View session={data} />
        ) : problem?.code === 'UNAUTHENTICATED' ? (
          <SignIn lapse={problem} />
        ) : (
          <div class="lone">
            <Pending what="the console" of={session} />
          </div>
        )}
      </main>
    </>
  );
}

/** A new token starts everything anew, so that nothing which one user saw is shown to the next. */
export function App(): JSX.Element {
  return <Console key={useStore(token)} />;
}
