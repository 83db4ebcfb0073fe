import type { JSX } from 'preact';
import { useState } from 'preact/hooks';
import { changes } from '../client/events.js';
import { useApi } from '../client/loading.js';
import type { UsedService } from '../client/model.js';
import { href } from '../client/route.js';
import { useTicks } from '../client/ticks.js';
import { useFailing } from '../health/troubles.js';
import { Moment } from '../parts/moment.js';
import { PAGE_SIZE, Scroller } from '../parts/navigation.js';
import { Badge, callsInWords, counted, Pending } from '../parts/notices.js';

const READ_EVERY_MS = 5000;
const MOST_CALLERS = 5;

const callsOf = ({ callers }: UsedService): number => callers.reduce((sum, { calls }) => sum + calls, 0);

function Service({
  service: { id, name, status, callers },
  isFailing,
}: {
  service: UsedService;
  isFailing: boolean;
}): JSX.Element {
  return (
    <tr>
      <td>
        <a href={href('services', id)} dir="auto">
          {name}
        </a>{' '}
        {status !== 'available' ? <Badge state={status} /> : isFailing && <Badge state="failing" />}
      </td>
      <td>
        {callers.length === 0 && <span class="nothing">nobody yet</span>}
        {callers.slice(0, MOST_CALLERS).map((caller) => (
          <div key={caller.user}>
            <strong>{caller.user}</strong>: {callsInWords(caller)}{' '}
            <span class="small">
              last on <Moment at={caller.lastAt} />
            </span>
          </div>
        ))}
        {callers.length > MOST_CALLERS && `and ${callers.length - MOST_CALLERS} more`}
      </td>
    </tr>
  );
}

/** The services that a bundle or loose file brings, the busiest first, with their callers. */
export function OwnServices({ name }: { name: string }): JSX.Element | null {
  const [most, setMost] = useState(PAGE_SIZE);
  const ticks = useTicks(READ_EVERY_MS, changes.catalog);
  const loaded = useApi<{ services: UsedService[] }>(`bundles/${encodeURIComponent(name)}/services`, {}, ticks);
  const services = loaded.data?.services.toSorted((a, b) => callsOf(b) - callsOf(a));
  const failing = useFailing(services?.slice(0, PAGE_SIZE).map(({ id }) => id) ?? []);
  if (services?.length === 0) return null;
  return (
    <section class="card" aria-label="Its services">
      <h2>Its services</h2>
      {services ? (
        <Scroller label="Services and their callers">
          <table>
            <thead>
              <tr>
                <th scope="col">Service</th>
                <th scope="col">Callers</th>
              </tr>
            </thead>
            <tbody>
              {services.slice(0, most).map((service) => (
                <Service key={service.id} service={service} isFailing={failing.has(service.id)} />
              ))}
            </tbody>
          </table>
        </Scroller>
      ) : (
        <Pending what="its services" of={loaded} />
      )}
      {services && services.length > most && (
        <button type="button" class="compact" onClick={() => setMost(most * 4)}>
          Show more ({counted(services.length - most, 'service')} left)
        </button>
      )}
    </section>
  );
}
