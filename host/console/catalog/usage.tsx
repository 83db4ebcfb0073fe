import type { JSX } from 'preact';
import { useApi } from '../client/loading.js';
import type { Caller } from '../client/model.js';
import { useTicks } from '../client/ticks.js';
import { Moment } from '../parts/moment.js';
import { Scroller } from '../parts/navigation.js';

const READ_EVERY_MS = 3000;

function Callers({ all }: { all: readonly Caller[] }): JSX.Element {
  return (
    <Scroller label="Callers">
      <table>
        <thead>
          <tr>
            <th scope="col">Caller</th>
            <th scope="col" class="numeric">
              All calls
            </th>
            <th scope="col" class="numeric">
              Failures
            </th>
            <th scope="col">Last call</th>
          </tr>
        </thead>
        <tbody>
          {all.map(({ user, calls, failures, lastAt }) => (
            <tr key={user}>
              <td>{user}</td>
              <td class="numeric">{calls.toLocaleString('en')}</td>
              <td class="numeric">{failures.toLocaleString('en')}</td>
              <td>
                <Moment at={lastAt} />
              </td>
            </tr>
          ))}
        </tbody>
      </table>
    </Scroller>
  );
}

export function Usage({ id }: { id: string }): JSX.Element | null {
  const path = `services/${encodeURIComponent(id)}/usage`;
  const callers = useApi<{ callers: Caller[] }>(path, {}, useTicks(READ_EVERY_MS)).data?.callers;
  if (!callers?.length) return null;
  return (
    <section class="card" aria-label="Usage">
      <h2>Who calls it</h2>
      <Callers all={callers} />
    </section>
  );
}
