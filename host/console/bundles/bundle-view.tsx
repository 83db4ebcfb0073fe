import { Fragment, type JSX } from 'preact';
import { api } from '../client/api.js';
import { useAction } from '../client/loading.js';
import type { BundleStatus, ComponentStatus, Dependents, Session } from '../client/model.js';
import { ActionButton } from '../parts/forms.js';
import { Heading, Scroller } from '../parts/navigation.js';
import { Badge, Notice, ProblemNotice } from '../parts/notices.js';
import { About } from './about.js';
import { Graph } from './graph.js';
import { History } from './history.js';
import { LastError } from './last-error.js';
import { Logs } from './logs.js';
import { OwnServices } from './own-services.js';
import { isEmpty, StopQuestion } from './stop-question.js';
import { Terms } from './terms.js';
import { Why } from './why.js';
import { unboundWord } from './wiring.js';

const MOST_NAMED = 10;

function Components({ all }: { all: readonly ComponentStatus[] }): JSX.Element {
  return (
    <Scroller label="Components">
      <table>
        <thead>
          <tr>
            {['Component', 'State', 'Provides', 'References'].map((name) => (
              <th scope="col">{name}</th>
            ))}
          </tr>
        </thead>
        <tbody>
          {all.map(({ name, state, provides, references }) => (
            <tr key={name}>
              <td>{name}</td>
              <td>
                <Badge state={state} />
              </td>
              <td>{provides.join(', ')}</td>
              <td>
                {references.map((reference) => {
                  const { name, interface: wanted, target, boundTo, unmet } = reference;
                  const names = boundTo.slice(0, MOST_NAMED).map(({ component }) => component);
                  const more = boundTo.length > MOST_NAMED ? ` and ${boundTo.length - MOST_NAMED} more` : '';
                  return (
                    <p>
                      {name}: <code>{[wanted, target].filter(Boolean).join(' ')}</code> →{' '}
                      {unmet ? <Badge state="missing" /> : names.join(', ') + more || unboundWord(reference)}
                    </p>
                  );
                })}
              </td>
            </tr>
          ))}
        </tbody>
      </table>
    </Scroller>
  );
}

interface Props {
  bundle: BundleStatus;
  bundles: readonly BundleStatus[];
  session: Session;
}

export function BundleView({ bundle, bundles, session }: Props): JSX.Element {
  const { name, version, state, location, shipped, reason, components } = bundle;
  const path = `bundles/${encodeURIComponent(name)}`;
  /** Its result is what the user is being asked about. */
  const action = useAction<Dependents | undefined>();
  const tell = (verb: 'start' | 'stop'): Promise<undefined> =>
    api(`${path}/${verb}`, { body: {} }).then(() => undefined);
  const stopUnlessNeeded = async (): Promise<Dependents | undefined> => {
    const dependents = await api<Dependents>(`${path}/dependents`);
    return isEmpty(dependents) ? tell('stop') : dependents;
  };
  const button = (verb: 'start' | 'stop', label: string): JSX.Element => (
    <ActionButton
      class={verb === 'start' ? 'primary' : undefined}
      busy={action.busy}
      onPress={() => action.run(verb === 'stop' ? stopUnlessNeeded : () => tell(verb))}
    >
      {label}
    </ActionButton>
  );
  // For a bundle that does not run, the causes come first.
  const activity = (
    <Fragment key="activity">
      <OwnServices name={name} />
      {!shipped && <History name={name} rollback={`${path}/rollback`} />}
      <Logs name={name} />
    </Fragment>
  );
  return (
    <>
      <Heading title={name}>
        <Badge state={state} />
        <div class="actions">
          {state === 'failed' && button('start', 'Try again')}
          {state === 'disabled' ? button('start', 'Start') : button('stop', 'Stop')}
        </div>
      </Heading>
      <p class="facts">
        <span>Version {version}</span>
        <code>{location}</code>
        {shipped && <span>Shipped with Plugbay</span>}
      </p>
      {action.problem && <ProblemNotice title="That did not work" problem={action.problem} />}
      {action.result && (
        <StopQuestion
          name={name}
          dependents={action.result}
          busy={action.busy}
          onYes={() => action.run(() => tell('stop'))}
          onCancel={action.clear}
        />
      )}
      <LastError
        name={name}
        of={bundle}
        running={state === 'active' ? `version ${version}` : undefined}
        session={session}
      />
      {reason !== undefined && (
        <Notice tone={state === 'disabled' ? 'plain' : 'warn'} title={`It is ${state}`} text={reason} />
      )}
      <About bundle={bundle} />
      {state !== 'active' && <Terms bundle={bundle} />}
      {state === 'active' && activity}
      {state === 'active' && <Terms bundle={bundle} />}
      <section class="card">
        <h2>Wiring</h2>
        <Graph bundles={bundles} focus={name} />
      </section>
      <Why name={name} kind="bundle" />
      {state !== 'active' && activity}
      {components.length > 0 && (
        <section class="card">
          <h2>Components</h2>
          <Components all={components} />
        </section>
      )}
    </>
  );
}
