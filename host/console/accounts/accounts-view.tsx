import type { JSX } from 'preact';
import type { AccountSummary } from '../../services/accounts/accounts.js';
import { accountPath, failedConnect, goToConnect } from '../client/accounts.js';
import { api, sessionChanges } from '../client/api.js';
import { useAction, useApi } from '../client/loading.js';
import type { Session } from '../client/model.js';
import { route } from '../client/route.js';
import { useStore } from '../client/store.js';
import { Heading } from '../parts/navigation.js';
import { Empty, Notice, Pending, ProblemNotice } from '../parts/notices.js';

/** The user's own accounts. With a name, as in the link that a call gives, it offers to connect that one. */
export function AccountsView({ session: { user } }: { session: Session }): JSX.Element {
  const { name, query } = useStore(route);
  const loaded = useApi<{ accounts: AccountSummary[] }>('accounts', {}, sessionChanges);
  const action = useAction<unknown>();
  const returned = useStore(failedConnect);
  const problem = action.problem ?? returned;
  const accounts = loaded.data?.accounts;
  const isForAnother = query.user !== undefined && query.user !== user.id;
  const isConnected = accounts?.some(({ connection }) => connection === name);
  const remove = (connection: string): void =>
    action.run((signal) => api(accountPath(connection), { method: 'DELETE', signal }).finally(loaded.reload));
  return (
    <div class="card lone">
      <Heading title="Your accounts" />
      {problem && <ProblemNotice title="That did not work" problem={problem} />}
      {isForAnother && (
        <Notice
          tone="bad"
          title="This link is for someone else"
          text={`It was made for ${query.user}, and you are signed in as ${user.id}. Sign out to use it, or call the service yourself.`}
        />
      )}
      {name !== undefined && accounts && !isForAnother && (
        <>
          {isConnected && query.done !== undefined && !problem ? (
            <Notice tone="good" title={`Your account for ${name} is connected`} text="You can make your call again." />
          ) : (
            <p>
              Services that use <strong>{name}</strong> will act in your name when you, {user.id}, call them. Its
              provider asks you first.
            </p>
          )}
          <div class="actions">
            <button
              type="button"
              class={isConnected ? undefined : 'primary'}
              onClick={() => action.run((signal) => goToConnect(name, signal))}
            >
              {isConnected ? 'Connect again' : 'Connect'}
            </button>
          </div>
        </>
      )}
      {!accounts && <Pending what="your accounts" of={loaded} />}
      {accounts?.length === 0 && name === undefined && (
        <Empty title="You have connected no account">
          <p>A service that needs one gives you a link when you call it.</p>
        </Empty>
      )}
      {accounts?.map(({ connection, connectedAt }) => (
        <div class="card-head" key={connection}>
          <span>
            <strong>{connection}</strong> <span class="small">since {new Date(connectedAt).toLocaleDateString()}</span>
          </span>
          <button type="button" class="compact" aria-label={`Remove ${connection}`} onClick={() => remove(connection)}>
            Remove
          </button>
        </div>
      ))}
    </div>
  );
}
