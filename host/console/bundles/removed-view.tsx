import type { JSX } from 'preact';
import type { Subject } from '../client/model.js';
import { Heading } from '../parts/navigation.js';
import { Badge } from '../parts/notices.js';
import { History } from './history.js';

/** A bundle or loose file that has left the folders, and can be brought back from the history. */
export function RemovedView({ subject: { kind, name } }: { subject: Subject }): JSX.Element {
  const own = kind === 'file' ? name.slice(name.lastIndexOf('/') + 1) : name;
  return (
    <>
      <Heading title={own}>
        <Badge state="removed" />
      </Heading>
      <p class="lead">It is no longer in the watched folder. Roll back brings a version of it back.</p>
      <History name={name} rollback={`${kind}s/${encodeURIComponent(own)}/rollback`} />
    </>
  );
}
