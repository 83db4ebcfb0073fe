import type { JSX } from 'preact';
import { api } from '../client/api.js';
import { isRepeat, useAction } from '../client/loading.js';
import type { BundleStatus, ComponentStatus } from '../client/model.js';
import { Heading, Scroller } from '../parts/navigation.js';
import { Badge, Notice, ProblemNotice } from '../parts/notices.js';
import { Approve } from './approve.js';
import { Graph } from './graph.js';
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

export function BundleView({
  bundle,
  bundles,
}: {
  bundle: BundleStatus;
  bundles: readonly BundleStatus[];
}): JSX.Element {
  const { name, version, state, location, shipped, reason, error, components } = bundle;
  const action = useAction<unknown>();
  const button = (verb: 'start' | 'stop', label: string): JSX.Element => (
    <button
      type="button"
      class={verb === 'start' ? 'primary' : undefined}
      aria-disabled={action.busy}
      title="This lasts until the host restarts."
      onClick={(event) =>
        isRepeat(event) ||
        action.busy ||
        action.run(() => api(`bundles/${encodeURIComponent(name)}/${verb}`, { body: {} }))
      }
    >
      {label}
    </button>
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
      {error !== undefined && (
        <Notice tone="bad" title={state === 'active' ? `Last error; version ${version} still runs` : 'Last error'}>
          <pre>{error}</pre>
          {bundle.awaitsApproval && <Approve name={name} />}
        </Notice>
      )}
      {reason !== undefined && (
        <Notice tone={state === 'disabled' ? 'plain' : 'warn'} title={`It is ${state}`}>
          <p>{reason}</p>
        </Notice>
      )}
      <section class="card">
        <h2>Wiring</h2>
        <Graph bundles={bundles} focus={name} />
      </section>
      <Why name={name} kind="bundle" />
      {components.length > 0 && (
        <section class="card">
          <h2>Components</h2>
          <Components all={components} />
        </section>
      )}
    </>
  );
}
