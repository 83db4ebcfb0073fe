import type { JSX } from 'preact';
import { api } from '../client/api.js';
import { useAction } from '../client/loading.js';
import type { Progress } from '../client/long-calls.js';
import { useStore } from '../client/store.js';
import { useTicks } from '../client/ticks.js';
import { ActionButton } from '../parts/forms.js';
import { ProblemNotice } from '../parts/notices.js';

const clockOf = (ms: number): string =>
  `${Math.floor(ms / 60_000)}:${String(Math.floor(ms / 1000) % 60).padStart(2, '0')}`;

interface Props {
  progress: Progress;
  /** By `performance.now()`. */
  beganAt: number;
  timeoutMs?: number;
}

/** A call that the host has accepted, and that still runs. */
export function LongCall({ progress: { id, reports, isAway }, beganAt, timeoutMs }: Props): JSX.Element {
  useStore(useTicks(1000));
  const cancel = useAction();
  const step = reports?.find(({ outcome }) => outcome === 'RUNNING');
  return (
    <div class={`notice ${isAway ? 'warn' : 'plain'}`} role="group" aria-label="Progress">
      <strong role="status">
        {isAway
          ? 'The host does not answer, and is asked again'
          : step
            ? `Running the step “${step.id}”`
            : 'Still running'}
      </strong>
      <progress aria-label="The call runs" />
      <p>
        {clockOf(performance.now() - beganAt)} so far{timeoutMs && `, of at most ${clockOf(timeoutMs)}`}. You can look
        at other services meanwhile.
      </p>
      <ActionButton busy={cancel.busy} onPress={() => cancel.run(() => api(`calls/${id}`, { method: 'DELETE' }))}>
        Cancel the call
      </ActionButton>
      {cancel.problem && <ProblemNotice title="It was not cancelled" problem={cancel.problem} />}
    </div>
  );
}
