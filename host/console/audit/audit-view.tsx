import type { JSX } from 'preact';
import { useApi } from '../client/loading.js';
import type { AuditEvent, AuditPage } from '../client/model.js';
import { href, refine, route } from '../client/route.js';
import { useStore } from '../client/store.js';
import { useTicks } from '../client/ticks.js';
import { Field, Select, TextField } from '../parts/forms.js';
import { Moment } from '../parts/moment.js';
import { Heading, PAGE_SIZE, Scroller } from '../parts/navigation.js';
import { Empty, Pending, RequestLink } from '../parts/notices.js';

const READ_EVERY_MS = 5000;
const ACTIONS: Record<AuditEvent['action'], string> = {
  call: 'Called',
  refusal: 'Was refused',
  deploy: 'Deployed',
  rollback: 'Rolled back',
  approve: 'Approved',
  start: 'Started',
  stop: 'Stopped',
  connect: 'Connected',
  configure: 'Configured',
};

function Row({ event }: { event: AuditEvent }): JSX.Element {
  const { at, user, action, subject, outcome, requestId, via, address, keys, removed, leftOut } = event;
  const more = [keys?.join(', '), leftOut && `${leftOut} earlier refusals were left out`].filter(Boolean).join('; ');
  return (
    <tr>
      <td>
        <Moment at={at} />
      </td>
      <td>
        <bdi>{user}</bdi>
      </td>
      <td>{removed ? 'Removed' : ACTIONS[action]}</td>
      <td>
        {action === 'call' ? <a href={href('services', subject)}>{subject}</a> : subject}
        {more !== '' && <div class="small">{more}</div>}
      </td>
      <td class={outcome === 'OK' ? undefined : 'error'}>{outcome}</td>
      <td class="small">
        {[via, address].filter(Boolean).join(', from ')}
        <div>{requestId !== undefined && <RequestLink id={requestId} />}</div>
      </td>
    </tr>
  );
}

/** Who did what, newest first. The filters and the page are in the address, so that a link shows the same. */
export function AuditView(): JSX.Element {
  const { user = '', subject = '', action = '', since = '', before } = useStore(route).query;
  // The day begins at the user's own midnight.
  const sinceAt = Date.parse(`${since}T00:00`);
  const query = { user: user.trim(), subject: subject.trim(), action, before, limit: String(PAGE_SIZE) };
  const loaded = useApi<AuditPage>(
    'audit',
    { ...query, since: sinceAt > 0 ? new Date(sinceAt).toISOString() : undefined },
    useTicks(READ_EVERY_MS),
  );
  const { events, next } = loaded.data ?? {};
  const filter = (key: string) => (text: string) => refine({ [key]: text, before: undefined }, 'replaceState');
  return (
    <div class="page">
      <Heading title="Audit" />
      <p class="lead">Each call that is not a read, and each change of the host. No event holds a value.</p>
      <section class="card" aria-label="Events">
        <div class="audit-filters">
          <TextField id="audit-user" label="User" hint="The whole id" value={user} onText={filter('user')} />
          <Field id="audit-action" label="Action">
            <Select
              id="audit-action"
              none="Any"
              options={Object.entries(ACTIONS)}
              value={action}
              onPick={filter('action')}
            />
          </Field>
          <TextField
            id="audit-subject"
            label="Subject"
            hint="A service’s id, or a bundle"
            value={subject}
            onText={filter('subject')}
          />
          <TextField id="audit-since" label="Since" type="date" value={since} onText={filter('since')} />
        </div>
        {!events && <Pending what="the audit" of={loaded} />}
        {events?.length === 0 && (
          <Empty title={user || subject || action || since ? 'No event matches' : 'No events yet'} />
        )}
        {events && events.length > 0 && (
          <Scroller label="Events, newest first">
            <table class="audit">
              <thead>
                <tr>
                  {['When', 'User', 'Action', 'Subject', 'Outcome', 'Request'].map((name) => (
                    <th scope="col">{name}</th>
                  ))}
                </tr>
              </thead>
              <tbody>
                {events.map((event) => (
                  <Row event={event} />
                ))}
              </tbody>
            </table>
          </Scroller>
        )}
        <div class="actions">
          {before !== undefined && (
            <button type="button" class="compact" onClick={() => refine({ before: undefined })}>
              Newest
            </button>
          )}
          {next !== undefined && (
            <button type="button" class="compact" onClick={() => refine({ before: next })}>
              Older
            </button>
          )}
        </div>
      </section>
    </div>
  );
}
