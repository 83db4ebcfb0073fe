import type { JSX } from 'preact';
import { api } from '../client/api.js';
import { useAction } from '../client/loading.js';
import { ActionButton } from '../parts/forms.js';
import { ProblemNotice } from '../parts/notices.js';

/** Lets through the update of a bundle or a loose file that is held back because it breaks callers. */
export function Approve({ name }: { name: string }): JSX.Element {
  const action = useAction<unknown>();
  const approve = (): Promise<unknown> => api(`bundles/${encodeURIComponent(name)}/approve`, { body: {} });
  return (
    <>
      <ActionButton busy={action.busy} onPress={() => action.run(approve)}>
        Approve the update of {name}
      </ActionButton>
      {action.problem && <ProblemNotice title="That did not work" problem={action.problem} />}
    </>
  );
}
