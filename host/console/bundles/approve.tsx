import type { JSX } from 'preact';
import { api } from '../client/api.js';
import { useAction } from '../client/loading.js';
import { ProblemNotice } from '../parts/notices.js';

/** Lets through the update of a bundle or a loose file that is held back because it breaks callers. */
export function Approve({ name }: { name: string }): JSX.Element {
  const action = useAction<unknown>();
  const approve = (): Promise<unknown> => api(`bundles/${encodeURIComponent(name)}/approve`, { body: {} });
  return (
    <>
      <button type="button" aria-disabled={action.busy} onClick={() => action.busy || action.run(approve)}>
        Approve the update of {name}
      </button>
      {action.problem && <ProblemNotice title="That did not work" problem={action.problem} />}
    </>
  );
}
