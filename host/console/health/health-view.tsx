import type { JSX } from 'preact';
import { useState } from 'preact/hooks';
import { changes } from '../client/events.js';
import { useApi } from '../client/loading.js';
import type { FileStatus, HealthPage, HostStatus, ServiceHealth } from '../client/model.js';
import { href, pageOf, route } from '../client/route.js';
import { useStore } from '../client/store.js';
import { useTicks } from '../client/ticks.js';
import { Input } from '../parts/forms.js';
import { Moment } from '../parts/moment.js';
import { Heading, PAGE_SIZE, Pager } from '../parts/navigation.js';
import { Badge, callsInWords, counted, Empty, Notice, Pending, RequestLink } from '../parts/notices.js';
import { CallBars, DurationBars, durationText } from './chart.js';
import { RequestView } from './request-view.js';
import { troublesIn, type Trouble } from './troubles.js';

const READ_EVERY_MS = 5000;
const MOST_TROUBLES = 10;

function FindRequest(): JSX.Element {
  const [id, setId] = useState('');
  const onSubmit = (event: Event): void => {
    event.preventDefault();
    if (id.trim() !== '') location.assign(href('health', id.trim()));
  };
  return (
    <form class="actions find-request" onSubmit={onSubmit}>
      <Input type="search" aria-label="Request id" placeholder="Request id" value={id} onText={setId} />
      <button>Find its call</button>
    </form>
  );
}

function Troubles({ all, tone, title }: { all: readonly Trouble[]; tone: 'bad' | 'warn'; title: string }): JSX.Element {
  return (
    <Notice tone={tone} title={title}>
      {all.slice(0, MOST_TROUBLES).map(({ name, text }) => (
        <p>
          {name !== undefined && (
            <>
              <a href={href('bundles', name)}>{name}</a>:{' '}
            </>
          )}
          {text.replace(/\n[^]*/, ' …')}
        </p>
      ))}
      <a href={href('bundles')}>See all under Bundles</a>
    </Notice>
  );
}

function Service({ of: health }: { of: ServiceHealth }): JSX.Element {
  const { id, failing, breaker, p50Ms, p95Ms, lastFailure, recent = [] } = health;
  return (
    <li>
      <div class="who">
        <a href={href('services', id)}>{id}</a>
        {failing && <Badge state="failing" />}
        {breaker === 'open' && <Badge state="breaker open" />}
      </div>
      <div class="chart spark">
        <CallBars spans={recent} />
        <span class="small">{callsInWords(health)}</span>
      </div>
      <div class="chart spark">
        <DurationBars spans={recent} />
        <span class="small">
          {p95Ms > 0 ? `${durationText(p50Ms)}, 95% in ${durationText(p95Ms)}` : 'All were refused'}
        </span>
      </div>
      {lastFailure && (
        <div class="last-failure">
          <p class="facts">
            <strong class={failing ? 'error' : undefined}>{lastFailure.code}</strong>
            <Moment at={lastFailure.at} />
            <RequestLink id={lastFailure.requestId} />
          </p>
          <p class="value">{lastFailure.cause}</p>
        </div>
      )}
    </li>
  );
}

function Overview({ page }: { page: number }): JSX.Element {
  const paging = { limit: String(PAGE_SIZE), offset: String((page - 1) * PAGE_SIZE) };
  const loaded = useApi<HealthPage>('health', { recent: 'true', ...paging }, useTicks(READ_EVERY_MS, changes.catalog));
  const status = useApi<HostStatus>('bundles', {}, changes.bundles).data;
  const troubles = status ? troublesIn(status) : [];
  const files = useApi<{ files: FileStatus[] }>('files', {}, changes.bundles).data?.files ?? [];
  const waiting = [
    ...(status?.bundles ?? []).flatMap(({ name, state, reason = '' }) =>
      state === 'waiting' ? { name, text: reason } : [],
    ),
    ...files.flatMap(({ location, unavailable }) =>
      unavailable === undefined ? [] : { name: location, text: unavailable },
    ),
  ];
  const { services = [], total = 0, failing = 0, partial } = loaded.data ?? {};
  const isKnown = loaded.data && status && !loaded.problem && !partial;
  return (
    <div class="page">
      <Heading title="Health">
        <FindRequest />
      </Heading>
      <p class="lead">The services that were called in the last hour, with the failing ones first.</p>
      {!loaded.data && <Pending what="the health" of={loaded} />}
      {loaded.data && loaded.problem && (
        <Notice tone="warn" title="These figures are old" text={loaded.problem.detail} />
      )}
      {partial && (
        <Notice
          tone="warn"
          title="These figures may be incomplete"
          text="The host cannot reach its store, so it may not know the calls of other replicas, or those before its start."
        />
      )}
      {failing > 0 && (
        <Notice
          tone="bad"
          title={`${counted(failing, 'service')} of ${total.toLocaleString('en')} ${failing === 1 ? 'is' : 'are'} failing`}
        />
      )}
      {troubles.length > 0 && (
        <Troubles
          all={troubles}
          tone="bad"
          title={`${counted(troubles.length, 'problem')} with bundles, files or settings`}
        />
      )}
      {waiting.length > 0 && (
        <Troubles all={waiting} tone="warn" title={`${waiting.length.toLocaleString('en')} waiting`} />
      )}
      {isKnown && failing + troubles.length === 0 && <Notice tone="good" title="Nothing is failing" />}
      {isKnown && total === 0 && <Empty title="No service was called in the last hour" />}
      {total > 0 && (
        <section class="card" aria-label="Services">
          <ul class="health">
            {services.map((each) => (
              <Service key={each.id} of={each} />
            ))}
          </ul>
          <Pager page={page} total={total} />
        </section>
      )}
    </div>
  );
}

/** With a name in its address, it shows that request. */
export function HealthView(): JSX.Element {
  const { name, query } = useStore(route);
  return name === undefined ? <Overview page={pageOf(query)} /> : <RequestView key={name} id={name} />;
}
