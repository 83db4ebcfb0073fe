import type { JSX } from 'preact';
import type { FailedCall } from '../client/model.js';
import { href } from '../client/route.js';
import { Moment } from '../parts/moment.js';
import { RequestLink } from '../parts/notices.js';

/** Failed calls with their causes. With `service`, an entry says whose it is. */
export function Failures({ all }: { all: readonly (FailedCall & { service?: string })[] }): JSX.Element {
  return (
    <ul class="failures">
      {all.map(({ service, time, code, transportStatus, user, farOrigin, requestId, cause }) => (
        <li>
          <p class="facts">
            {service !== undefined && <a href={href('services', service)}>{service}</a>}
            <strong class="error">{[code, transportStatus].filter(Boolean).join(' ')}</strong>
            <Moment at={time} />
            <span>
              by <bdi>{user}</bdi>
            </span>
            {farOrigin !== undefined && <span>at {farOrigin}</span>}
            {service === undefined && <RequestLink id={requestId} />}
          </p>
          <p class="value">{cause}</p>
        </li>
      ))}
    </ul>
  );
}
