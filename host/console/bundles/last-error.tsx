import type { JSX } from 'preact';
import type { Session } from '../client/model.js';
import { Notice } from '../parts/notices.js';
import { Approve } from './approve.js';

interface Props {
  /** The bundle's name, or the loose file's location. */
  name: string;
  of: { error?: string; heldBack?: true; awaitsApproval?: true };
  /** What goes on in spite of the error, if anything does. */
  running?: string;
  session: Session;
}

/** Why the newest version of a bundle or loose file is not live. */
export function LastError({
  name,
  of: { error, heldBack, awaitsApproval },
  running,
  session,
}: Props): JSX.Element | null {
  if (error === undefined) return null;
  const what = heldBack ? 'An update is held back' : 'Last error';
  return (
    <Notice tone="bad" title={running === undefined ? what : `${what}; ${running} still runs`}>
      <pre>{error}</pre>
      {awaitsApproval && (session.user.admin ? <Approve name={name} /> : <p>An admin can approve it.</p>)}
    </Notice>
  );
}
