import type { JSX } from 'preact';
import { useState } from 'preact/hooks';
import { api } from '../client/api.js';
import { useApi, useLoaded, type Loaded } from '../client/loading.js';
import type { Explanation, HealthPage, ServiceHealth } from '../client/model.js';
import { useTicks } from '../client/ticks.js';
import { Pending } from '../parts/notices.js';
import { Charts } from './chart.js';
import { Failures } from './failures.js';

const READ_EVERY_MS = 3000;
const FIRST_SHOWN = 3;

/** With no id, it asks nothing. */
export const useHealthOf = (id: string | undefined): Loaded<HealthPage | undefined> =>
  useLoaded(
    async (signal) =>
      id === undefined ? undefined : api<HealthPage>('health', { query: { service: id, recent: 'true' }, signal }),
    id ?? '',
    useTicks(READ_EVERY_MS),
  );

/** A service's calls and durations in the last hour, and its last failures. */
export function ServiceHealthCard({ id, of: loaded }: { id: string; of: Loaded<HealthPage | undefined> }): JSX.Element {
  const [most, setMost] = useState(FIRST_SHOWN);
  const why = useApi<Explanation>(`why/${encodeURIComponent(id)}`, {}, useTicks(READ_EVERY_MS));
  const failures = why.data?.failures ?? [];
  const health: ServiceHealth | undefined = loaded.data?.services[0];
  return (
    <section class="card" aria-label="Health">
      <h2>Health</h2>
      {!loaded.data && <Pending what="its health" of={loaded} />}
      {loaded.data && !health && <p class="muted">No calls in the last hour.</p>}
      {health?.recent && <Charts spans={health.recent} p50Ms={health.p50Ms} p95Ms={health.p95Ms} />}
      {failures.length > 0 && <h3>Last failures</h3>}
      {failures.length > 0 && <Failures all={failures.slice(0, most)} />}
      {failures.length > most && (
        <button type="button" class="compact" onClick={() => setMost(Infinity)}>
          Show all {failures.length} failures
        </button>
      )}
    </section>
  );
}
