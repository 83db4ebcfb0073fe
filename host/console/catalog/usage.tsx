import type { JSX } from 'preact';
import { useApi } from '../client/loading.js';
import type { Caller, Minute } from '../client/model.js';
import { useTicks } from '../client/ticks.js';
import { Moment, timeText } from '../parts/moment.js';
import { Scroller } from '../parts/navigation.js';
import { callsInWords, counted, Pending } from '../parts/notices.js';

const READ_EVERY_MS = 3000;

function Chart({ minutes }: { minutes: readonly Minute[] }): JSX.Element {
  const sum = (key: 'calls' | 'failures'): number => minutes.reduce((total, each) => total + each[key], 0);
  const most = Math.max(...minutes.map(({ calls }) => calls));
  if (most === 0) return <p class="muted">No calls in the last hour.</p>;
  const summary = `${callsInWords({ calls: sum('calls'), failures: sum('failures') })} in the last hour`;
  const part = (kind: string, count: number): JSX.Element | false =>
    count > 0 && <span class={kind} style={{ height: `${(count / most) * 100}%` }} />;
  return (
    <figure class="chart">
      <figcaption>
        <strong>{summary}</strong>
        <span class="key succeeded">succeeded</span>
        <span class="key failed">failed</span>
      </figcaption>
      <span class="small">{counted(most, 'call')} a minute</span>
      <div class="minutes" role="img" aria-label={`Calls for each minute: ${summary}`}>
        {minutes.map((minute) => (
          <div key={minute.at} title={`${timeText(minute.at, 'minute')}: ${callsInWords(minute)}`}>
            {part('succeeded', minute.calls - minute.failures)}
            {part('failed', minute.failures)}
          </div>
        ))}
      </div>
      <div class="axis small">
        <span>An hour ago</span>
        <span>Now</span>
      </div>
    </figure>
  );
}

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

/** A service's recent calls, and who calls it. */
export function Usage({ id }: { id: string }): JSX.Element {
  const path = `services/${encodeURIComponent(id)}/usage`;
  const loaded = useApi<{ callers: Caller[]; recent: Minute[] }>(path, { recent: 'true' }, useTicks(READ_EVERY_MS));
  const { callers, recent } = loaded.data ?? {};
  return (
    <section class="card" aria-label="Usage">
      <div class="card-head">
        <h2>Usage</h2>
        <span class="small">On this replica. A restart clears the last hour.</span>
      </div>
      {recent ? <Chart minutes={recent} /> : <Pending what="the usage" of={loaded} />}
      {callers && callers.length > 0 && <Callers all={callers} />}
    </section>
  );
}
