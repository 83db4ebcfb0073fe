import type { JSX } from 'preact';
import type { FileStatus, Session } from '../client/model.js';
import { Heading } from '../parts/navigation.js';
import { Badge } from '../parts/notices.js';
import { History } from './history.js';
import { LastError } from './last-error.js';
import { Logs } from './logs.js';
import { OwnServices } from './own-services.js';

export const stateOf = ({ live }: FileStatus): 'active' | 'failed' => (live ? 'active' : 'failed');

export function FileView({ file, session }: { file: FileStatus; session: Session }): JSX.Element {
  const { name, location, live } = file;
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
