import type { JSX } from 'preact';
import { useState } from 'preact/hooks';
import type { Query } from '../client/api.js';
import { changes } from '../client/events.js';
import { useApi, type Loaded } from '../client/loading.js';
import type { Group, Listing, Session } from '../client/model.js';
import { useFailing } from '../health/troubles.js';
import { Select } from '../parts/forms.js';
import { BackLink, Heading, PAGE_SIZE, Pager, SearchBox, useListPlace } from '../parts/navigation.js';
import { Badge, counted, Empty, Notice, Pending } from '../parts/notices.js';
import { href, pageOf, refine, route } from '../client/route.js';
import { SignIn } from '../parts/sign-in.js';
import { useStore } from '../client/store.js';
import { Connect } from './connect.js';
import { LanguagePicker } from './language-picker.js';
import { NothingFound } from './nothing-found.js';
import { ServiceView } from './service-view.js';

function ServiceList({ listing, query, chosen }: { listing: Listing; query: Query; chosen?: string }): JSX.Element {
  const { services, total, warnings } = listing;
  const failing = useFailing(services.map(({ id }) => id));
  return (
    <>
      {warnings.length > 0 && <Notice tone="warn" title="Some services are missing" text={warnings} />}
      <p class="count" role="status">
        {counted(total, 'service')}
      </p>
      {total === 0 && query.text && <NothingFound key={JSON.stringify(query)} query={query} chosen={chosen} />}
      {total === 0 && !query.text && (
        <Empty title={query.group ? 'This group has no services' : 'No services yet'}>
          <p>Those that you may see appear here as soon as they are deployed.</p>
        </Empty>
      )}
      <ul class="items" key={query.page}>
        {services.map(({ id, name, description, status, deprecated }) => (
          <li key={id}>
            <a href={href('services', id, query)} aria-current={id === chosen ? 'page' : undefined}>
              <span class="name" dir="auto">
                {name}
              </span>
              {status !== 'available' || failing.has(id) ? (
                <Badge state={status === 'available' ? 'failing' : status} />
              ) : (
                deprecated !== undefined && <Badge state="deprecated" />
              )}
              <span class="about" dir="auto">
                {description || id}
              </span>
            </a>
          </li>
        ))}
      </ul>
      <Pager page={pageOf(query)} total={total} />
    </>
  );
}

function Overview({ groups, query, session }: { groups: Group[]; query: Query; session: Session }): JSX.Element {
  const [tiles, setTiles] = useState(24);
  return (
    <>
      <Heading title="Catalog" />
      <p class="lead">
        Pick a service to see what it takes and gives, try it, and copy the call into your app.{' '}
        {session.user.admin && (
          <>
            For more services, <a href={href('add')}>add an OpenAPI, WSDL or SQL file</a>,{' '}
            <a href={href('new')}>describe a JSON API</a>, or put a bundle in <code>{session.saving?.folder}</code>.
          </>
        )}
      </p>
      <ul class="tiles" aria-label="Groups">
        {groups.slice(0, tiles).map(({ id, name, serviceCount }) => (
          <li key={id}>
            <a href={href('services', undefined, { group: id })} aria-current={id === query.group || undefined}>
              <strong dir="auto">{name}</strong>
              {counted(serviceCount, 'service')}
            </a>
          </li>
        ))}
      </ul>
      {groups.length > tiles && (
        <button type="button" class="compact" onClick={() => setTiles(Infinity)}>
          Show all {groups.length} groups
        </button>
      )}
      <Connect key={query.group} groups={groups} query={query} session={session} />
    </>
  );
}

export function CatalogView({ session }: { session: Session }): JSX.Element {
  const { name: id, query } = useStore(route);
  const { group = '', text, locale } = query;
  const groups = useApi<{ groups: Group[] }>('groups', { locale }, changes.catalog).data?.groups ?? [];
  const paging = { limit: String(PAGE_SIZE), offset: String((pageOf(query) - 1) * PAGE_SIZE) };
  const filter = { group, q: text?.trim(), locale, status: 'all' };
  const listing: Loaded<Listing> = useApi('services', { ...filter, ...paging }, changes.catalog);
  useListPlace(id, query);
  if (listing.problem?.code === 'UNAUTHENTICATED') {
    if (id === undefined) return <SignIn />;
    // A service may be open to all, though the catalog is not.
    return (
      <div class="page">
        <ServiceView key={id} id={id} locale={locale} groups={groups} session={session} />
      </div>
    );
  }
  const options = groups.map(({ id, name, serviceCount }): [string, string] => [id, `${name} (${serviceCount})`]);
  if (group && !groups.some(({ id }) => id === group)) options.push([group, group]);
  return (
    <div class={id === undefined ? 'split' : 'split chosen'}>
      <section class="index" aria-label="Services">
        <div class="filters">
          <SearchBox label="Search services" text={text} />
          <Select
            aria-label="Group"
            none="All groups"
            options={options}
            value={group}
            onPick={(group) => refine({ group })}
          />
          <LanguagePicker locale={locale} />
        </div>
        {listing.data ? (
          <ServiceList listing={listing.data} query={query} chosen={id} />
        ) : (
          <Pending what="the services" of={listing} />
        )}
      </section>
      <div class="detail">
        <BackLink view="services" words="Catalog" />
        {id === undefined ? (
          <Overview groups={groups} query={query} session={session} />
        ) : (
          <ServiceView key={id} id={id} locale={locale} groups={groups} session={session} />
        )}
      </div>
    </div>
  );
}
