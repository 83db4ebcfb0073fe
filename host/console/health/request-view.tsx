import type { JSX } from 'preact';
import { changes } from '../client/events.js';
import { useApi } from '../client/loading.js';
import type { FoundRequest } from '../client/model.js';
import { href } from '../client/route.js';
import { LineOfLog } from '../parts/log-line.js';
import { BackLink, Heading } from '../parts/navigation.js';
import { Empty, Pending } from '../parts/notices.js';
import { Failures } from './failures.js';

/** All that the host still knows of one request. */
export function RequestView({ id }: { id: string }): JSX.Element {
  const loaded = useApi<FoundRequest>(`requests/${encodeURIComponent(id)}`, {}, changes.catalog);
  const { failures = [], lines = [] } = loaded.data ?? {};
  const succeeded = new Set(
    lines.flatMap(({ service, level, durationMs }) =>
      level === 'info' && durationMs !== undefined ? String(service) : [],
    ),
  );
  return (
    <div class="page">
      <BackLink view="health" words="Health" />
      <Heading title={`Request ${id}`} />
      {loaded.problem?.code === 'NOT_FOUND' ? (
        <Empty title="This request is not known">
          <p>{loaded.problem.detail}</p>
        </Empty>
      ) : (
        !loaded.data && <Pending what="the request" of={loaded} />
      )}
      {failures.length > 0 && (
        <section class="card">
          <h2>What failed</h2>
          <Failures all={failures} />
        </section>
      )}
      {succeeded.size > 0 && (
        <section class="card">
          <h2>What succeeded</h2>
          <p class="facts">
            {[...succeeded].map((service) => (
              <a href={href('services', service)}>{service}</a>
            ))}
          </p>
        </section>
      )}
      {lines.length > 0 && (
        <section class="card">
          <h2>Its lines in the log</h2>
          <div class="log" role="group" aria-label="Lines of the log" tabIndex={0}>
            {lines.map((line) => (
              <LineOfLog line={line} />
            ))}
          </div>
        </section>
      )}
    </div>
  );
}
