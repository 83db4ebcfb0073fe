import type { JSX } from 'preact';
import type { Query } from '../client/api.js';
import { changes } from '../client/events.js';
import { useApi } from '../client/loading.js';
import type { BundleStatus, HostStatus } from '../client/model.js';
import { Heading, PAGE_SIZE, Pager, SearchBox } from '../parts/navigation.js';
import { Badge, counted, Empty, Notice, Pending, toneOf } from '../parts/notices.js';
import { href, pageOf, refine, route } from '../client/route.js';
import { useStore } from '../client/store.js';
import { Approve } from './approve.js';
import { BundleView } from './bundle-view.js';
import { Graph } from './graph.js';

const STATES = ['active', 'waiting', 'failed', 'disabled'];
const MOST_PROBLEMS = 100;

/** Bundles with a problem sort first. Stopping a bundle does not move its row. */
function rank({ state, error, shipped }: BundleStatus): number {
  return state === 'failed' || error !== undefined ? 0 : state === 'waiting' ? 1 : shipped ? 3 : 2;
}

function BundleList({
  bundles,
  query,
  chosen,
}: {
  bundles: readonly BundleStatus[];
  query: Query;
  chosen?: string;
}): JSX.Element {
  const text = (query.text ?? '').trim().toLowerCase();
  const matching = bundles
    .filter(({ state }) => !query.state || state === query.state)
    .filter(({ name, components }) => [{ name }, ...components].some((each) => each.name.toLowerCase().includes(text)))
    .sort((a, b) => rank(a) - rank(b));
  const page = pageOf(query);
  return (
    <>
      <p class="count" role="status">
        {counted(matching.length, 'bundle')}
      </p>
      {matching.length === 0 && (
        <Empty title="No bundle matches">
          <a href={href('bundles', chosen)}>Show all bundles</a>
        </Empty>
      )}
      <ul class="items" key={page}>
        {matching.slice((page - 1) * PAGE_SIZE, page * PAGE_SIZE).map(({ name, version, state, shipped, error }) => (
          <li key={name}>
            <a href={href('bundles', name, query)} aria-current={name === chosen ? 'page' : undefined}>
              <span class="name">{name}</span>
              <Badge state={state} />
              <span class={error === undefined ? 'about' : 'about error'}>
                {[version, shipped && 'shipped', error].filter(Boolean).join(' · ')}
              </span>
            </a>
          </li>
        ))}
      </ul>
      <Pager page={page} total={matching.length} />
    </>
  );
}

function Overview({ status: { bundles, problems }, query }: { status: HostStatus; query: Query }): JSX.Element {
  const outdated = bundles.filter(({ state, error }) => state === 'active' && error !== undefined);
  return (
    <>
      <Heading title="Bundles" />
      <p class="lead">Drop a bundle into the watched folder, and it appears here.</p>
      <ul class="tiles" aria-label="States">
        {STATES.map((state) => {
          const count = bundles.filter((bundle) => bundle.state === state).length;
          return (
            <li class={count > 0 ? toneOf(state) : 'plain'}>
              <a href={href('bundles', undefined, { state })} aria-current={state === query.state || undefined}>
                <strong class="figure">{count}</strong> {state}
              </a>
            </li>
          );
        })}
      </ul>
      {outdated.length > 0 && (
        <Notice tone="bad" title={`${counted(outdated.length, 'running bundle')} with an error`}>
          {outdated.slice(0, MOST_PROBLEMS).map(({ name, version, error }) => (
            <p key={name}>
              <a href={href('bundles', name)}>{name}</a> goes on in version {version}: {error}
            </p>
          ))}
        </Notice>
      )}
      {problems.length > 0 && (
        <Notice tone="bad" title={`${counted(problems.length, 'problem')} with files`}>
          {problems.slice(0, MOST_PROBLEMS).map(({ location, message, awaitsApproval }) => (
            <>
              <pre>{message.includes(location) ? message : `${location}: ${message}`}</pre>
              {awaitsApproval && <Approve name={location} />}
            </>
          ))}
          {problems.length > MOST_PROBLEMS && <p>“plugbay bundles” lists the rest.</p>}
        </Notice>
      )}
      <section class="card">
        <h2>Wiring</h2>
        <Graph bundles={bundles} />
      </section>
    </>
  );
}

function Detail({ status, name, query }: { status: HostStatus; name: string; query: Query }): JSX.Element {
  const bundle = status.bundles.find((each) => each.name === name);
  return (
    <>
      <a class="back" href={href('bundles', undefined, query)}>
        ← Bundles
      </a>
      {bundle ? (
        <BundleView key={name} bundle={bundle} bundles={status.bundles} />
      ) : (
        <>
          <Heading title={name} />
          <Empty title="No bundle has this name">
            <p>It may have been removed. If it is dropped in again, it appears here.</p>
          </Empty>
        </>
      )}
    </>
  );
}

export function BundlesView(): JSX.Element {
  const { name, query } = useStore(route);
  const loaded = useApi<HostStatus>('bundles', {}, changes.bundles);
  const status = loaded.data;
  if (!status) {
    return (
      <div class="lone">
        <Pending what="the bundles" of={loaded} />
      </div>
    );
  }
  return (
    <div class={name === undefined ? 'split' : 'split chosen'}>
      <section class="index" aria-label="Bundles">
        <div class="filters">
          <SearchBox label="Search bundles and components" text={query.text} />
          <select
            aria-label="State"
            value={query.state ?? ''}
            onChange={({ currentTarget }) => refine({ state: currentTarget.value })}
          >
            <option value="">All states</option>
            {STATES.map((state) => (
              <option>{state}</option>
            ))}
          </select>
        </div>
        <BundleList bundles={status.bundles} query={query} chosen={name} />
      </section>
      <div class="detail">
        {name === undefined ? (
          <Overview status={status} query={query} />
        ) : (
          <Detail status={status} name={name} query={query} />
        )}
      </div>
    </div>
  );
}
