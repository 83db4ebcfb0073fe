import type { JSX } from 'preact';
import { useEffect, useErrorBoundary } from 'preact/hooks';
import { providerTokens, sessionChanges, token } from './client/api.js';
import { AccountsView } from './accounts/accounts-view.js';
import { AddView } from './add/add-view.js';
import { BundlesView } from './bundles/bundles-view.js';
import { CatalogView } from './catalog/catalog-view.js';
import { listen } from './client/events.js';
import { useApi } from './client/loading.js';
import type { Session } from './client/model.js';
import { NewServiceView } from './new-service/new-service-view.js';
import { Heading } from './parts/navigation.js';
import { Pending } from './parts/notices.js';
import { href, route } from './client/route.js';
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

function View({ session }: { session: Session }): JSX.Element {
  const { view } = useStore(route);
  const [fault, recover] = useErrorBoundary() as [unknown, () => void];
  useEffect(() => route.watch(recover), []);
  const { id, admin, anonymous } = session.user;
  if (fault instanceof Error) return <DeadEnd title="This view failed" words={fault.message} />;
  if (view === 'services' || (view === 'sign-in' && !session.auth)) return <CatalogView session={session} />;
  if (view === 'sign-in') return <SignIn />;
  if (view === 'accounts' && session.auth) return anonymous ? <SignIn /> : <AccountsView session={session} />;
  if (view !== 'bundles' && view !== 'add' && view !== 'new')
    return <DeadEnd title="There is no such page" words="The address may be mistyped." />;
  const isMember = admin || Boolean(session.teams?.length);
  if (view === 'bundles' && isMember) return <BundlesView session={session} />;
  if (view === 'add' && isMember) return <AddView session={session} />;
  if (!admin && anonymous) return <SignIn />;
  const who = view !== 'new' && session.teams ? 'admins and the members of teams' : 'admins';
  if (!admin)
    return <DeadEnd title={`This page is for ${who}`} words={`You are signed in as ${id}, who is not one.`} />;
  return <NewServiceView session={session} />;
}

function Console(): JSX.Element {
  const session = useApi<Session>('session', {}, sessionChanges);
  const { data, problem } = session;
  // The stream may have been refused for the token that has just been renewed.
  useEffect(listen, [useStore(providerTokens.kept)]);
  return (
    <>
      <TopBar session={data} />
      <main>
        {data ? (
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
