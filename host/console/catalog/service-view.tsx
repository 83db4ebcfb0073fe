import type { JSX } from 'preact';
import { useRef } from 'preact/hooks';
import { Why } from '../bundles/why.js';
import { changes } from '../client/events.js';
import { useApi } from '../client/loading.js';
import type { Group, ServiceDetail, Session } from '../client/model.js';
import { ServiceHealthCard, useHealthOf } from '../health/service-health.js';
import { Heading } from '../parts/navigation.js';
import { Badge, Notice, Pending } from '../parts/notices.js';
import { SignIn } from '../parts/sign-in.js';
import { href } from '../client/route.js';
import { MakeView } from './make-view.js';
import { Signature } from './signature.js';
import { TryIt } from './try-it.js';
import { Usage } from './usage.js';

interface Props {
  id: string;
  locale?: string;
  groups: Group[];
  session: Session;
}

const EFFECTS = { read: 'Changes nothing', idempotent: 'Changes data, and is safe to repeat', write: 'Changes data' };

const LONGEST_UNFOLDED = 400;

/** A vendor's text may fill the screen, so all after its first paragraph is folded. */
function About({ text }: { text: string }): JSX.Element {
  const end = text.length > LONGEST_UNFOLDED ? text.search(/\r?\n\r?\n/) : -1;
  return (
    <>
      <p class="lead" dir="auto">
        {end < 0 ? text : text.slice(0, end)}
      </p>
      {end >= 0 && (
        <details>
          <summary>More about it</summary>
          <p class="lead" dir="auto">
            {text.slice(end).trim()}
          </p>
        </details>
      )}
    </>
  );
}

export function ServiceView({ id, locale, groups, session }: Props): JSX.Element {
  const loaded = useApi<ServiceDetail>(`services/${encodeURIComponent(id)}`, { locale }, changes.catalog);
  const service = loaded.data;
  const health = useHealthOf(service?.source === undefined ? undefined : id);
  // The card stays where it is first put, so that a call which fails does not move its own form.
  const showsHealthFirst = useRef<boolean>();
  if (health.data) showsHealthFirst.current ??= health.data.failing > 0;
  if (loaded.problem?.code === 'UNAUTHENTICATED') return <SignIn />;
  if (!service) {
    return (
      <>
        {loaded.problem && <Heading title={id} />}
        <Pending what="this service" of={loaded} />
      </>
    );
  }
  const { name, description, group, status, reason, effect, owner, deprecated, source } = service;
  const { failing } = health.data?.services[0] ?? {};
  const isOwn = session.user.admin || (owner !== undefined && session.teams?.includes(owner) === true);
  const healthCard = isOwn && <ServiceHealthCard id={id} of={health} />;
  return (
    <>
      <Heading title={name}>
        <Badge state={failing && status === 'available' ? 'failing' : status} />
      </Heading>
      <p class="facts">
        <code>{id}</code>
        <a href={href('services', undefined, { group })}>{groups.find((each) => each.id === group)?.name ?? group}</a>
        {effect && <span>{EFFECTS[effect]}</span>}
        {owner !== undefined && <span>Owned by the team {owner}</span>}
        {source !== undefined && (
          <span>
            From <a href={href('bundles', source)}>{source}</a>
          </span>
        )}
      </p>
      {description && <About text={description} />}
      {deprecated !== undefined && (
        <Notice tone="warn" title="This service is deprecated">
          <p dir="auto">{deprecated}</p>
        </Notice>
      )}
      {reason !== undefined && <Notice tone="warn" title="This service cannot be called now" text={reason} />}
      {reason !== undefined && isOwn && <Why name={id} kind="service" />}
      {showsHealthFirst.current && healthCard}
      {service.mayInvoke === false ? (
        <Notice tone="warn" title="You may see this service, but not call it">
          <p>{session.user.anonymous ? 'Sign in, or ask' : 'Ask'} the host's operator for access.</p>
        </Notice>
      ) : (
        <TryIt service={service} locale={locale} session={session} mayTrace={isOwn} onLoginChange={loaded.reload} />
      )}
      <section class="card">
        <h2>Inputs and outputs</h2>
        <Signature service={service} />
      </section>
      {session.user.admin && session.saving?.refusal === undefined && <MakeView service={service} />}
      {!showsHealthFirst.current && healthCard}
      {isOwn && <Usage id={id} />}
    </>
  );
}
