import type { JSX } from 'preact';
import type { FileStatus, Session } from '../client/model.js';
import { Heading } from '../parts/navigation.js';
import { Badge, Notice } from '../parts/notices.js';
import { History } from './history.js';
import { LastError } from './last-error.js';
import { Logs } from './logs.js';
import { OwnServices } from './own-services.js';

export const stateOf = ({ live, unavailable }: FileStatus): 'active' | 'waiting' | 'failed' =>
  live ? (unavailable === undefined ? 'active' : 'waiting') : 'failed';

export function FileView({ file, session }: { file: FileStatus; session: Session }): JSX.Element {
  const { name, location, live, unavailable } = file;
  return (
    <>
      <Heading title={name}>
        <Badge state={stateOf(file)} />
      </Heading>
      <p class="facts">
        <span>A loose file</span>
        <code>{location}</code>
      </p>
      <LastError name={location} of={file} running={live ? 'the earlier version' : undefined} session={session} />
      {unavailable !== undefined && (
        <Notice tone="warn" title="None of its services can be called">
          <p class="value">{unavailable}</p>
        </Notice>
      )}
      {live && (
        <>
          <OwnServices name={location} />
          <History name={location} rollback={`files/${encodeURIComponent(name)}/rollback`} />
          <Logs name={location} />
        </>
      )}
    </>
  );
}
