import type { JSX } from 'preact';
import { useState } from 'preact/hooks';
import { api } from '../client/api.js';
import { changes } from '../client/events.js';
import { useAction, useApi } from '../client/loading.js';
import type { ConnectionSummary, Session, Trial } from '../client/model.js';
import { href } from '../client/route.js';
import { ConnectionLines, LOGIN_KEYS, RejectedConfiguration } from '../parts/connection-lines.js';
import { ActionButton } from '../parts/forms.js';
import { timeText } from '../parts/moment.js';
import { Heading } from '../parts/navigation.js';
import { counted, Notice, Pending, ProblemNotice } from '../parts/notices.js';

const MOST_USERS = 8;
const LOGINS: Record<ConnectionSummary['login'], string> = {
  none: 'No login',
  password: 'A name and password',
  key: 'An API key',
  token: 'A token',
  oauth2: 'OAuth 2',
  perUser: 'Each user’s own sign-in',
};
const OUTCOMES = {
  works: ['good', 'It works'],
  reached: ['plain', 'Its server answers'],
  failed: ['bad', 'It does not work'],
  unknown: ['plain', 'It cannot be tested'],
} as const;

function Connection({
  of: { name, url, login, usedBy, console: isOpen },
  session,
}: {
  of: ConnectionSummary;
  session: Session;
}): JSX.Element {
  const [most, setMost] = useState(MOST_USERS);
  const test = useAction<Trial & { at: string }>();
  const runTest = (): void =>
    test.run(async (signal) => ({
      ...(await api<Trial>(`connections/${encodeURIComponent(name)}/test`, { body: {}, signal })),
      at: new Date().toISOString(),
    }));
  const trial = test.busy ? undefined : test.result;
  return (
    <section class="card" aria-label={name}>
      <div class="card-head">
        <h2>{name}</h2>
        <ActionButton class="compact" busy={test.busy} onPress={runTest}>
          {test.busy ? 'Testing…' : 'Test'}
          <span class="unseen"> {name}</span>
        </ActionButton>
      </div>
      <p class="facts">
        {url !== '' && <code>{url}</code>}
        {login === 'perUser' && session.accounts ? (
          <a href={href('accounts')}>{LOGINS[login]}</a>
        ) : (
          <span>{LOGINS[login]}</span>
        )}
        {isOpen && <span>Open to the console</span>}
      </p>
      <p class="facts">
        {usedBy.length === 0 ? <span class="nothing">No file or manifest names it.</span> : <span>Used by</span>}
        {usedBy.slice(0, most).map(({ name: user, services }) => (
          <span key={user}>
            <a href={href('bundles', user)}>{user}</a> {services > 0 && `(${counted(services, 'service')})`}
          </span>
        ))}
        {usedBy.length > most && (
          <button type="button" class="compact" onClick={() => setMost(most * 8)}>
            Show more ({usedBy.length - most} left)
          </button>
        )}
      </p>
      {test.problem && <ProblemNotice title="It was not tested" problem={test.problem} />}
      {trial && (
        <Notice tone={OUTCOMES[trial.outcome][0]} title={OUTCOMES[trial.outcome][1]} text={trial.detail}>
          <p class="small">Tested at {timeText(trial.at, 'minute')}</p>
        </Notice>
      )}
    </section>
  );
}

export function ConnectionsView({ session }: { session: Session }): JSX.Element {
  const loaded = useApi<{ connections: ConnectionSummary[] }>('connections', { all: 'true' }, changes.catalog);
  const connections = loaded.data?.connections;
  return (
    <div class="page">
      <Heading title="Connections" />
      <p class="lead">
        The addresses and logins in the configuration. A test changes nothing at the server.{' '}
        {session.accounts && <a href={href('accounts')}>Your own accounts</a>}
      </p>
      <RejectedConfiguration />
      {!connections && <Pending what="the connections" of={loaded} />}
      <div class="columns">
        {connections?.map((each) => (
          <Connection key={each.name} of={each} session={session} />
        ))}
      </div>
      {connections && (
        <details class="card" open={connections.length === 0}>
          <summary>Add a connection</summary>
          <div class="stack">
            <ConnectionLines name="crm" url="https://crm.example.com/v2" secrets={LOGIN_KEYS.key} />
          </div>
        </details>
      )}
    </div>
  );
}
