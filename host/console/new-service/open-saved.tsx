import type { JSX } from 'preact';
import { useState } from 'preact/hooks';
import { api } from '../client/api.js';
import { changes } from '../client/events.js';
import { useAction, useApi } from '../client/loading.js';
import type { Reopened } from '../client/model.js';
import { Select } from '../parts/forms.js';
import { ProblemNotice } from '../parts/notices.js';
import { sketch } from './draft.js';
import { BLANK, fromSaved } from './sketch.js';

/** The two ways to leave the draft: for a saved service, or for an empty form. */
export function OpenSaved({ hasDraft, onReplaced }: { hasDraft: boolean; onReplaced: () => void }): JSX.Element {
  const { ids = [] } = useApi<{ ids: string[] }>('descriptions', {}, changes.catalog).data ?? {};
  const [id, setId] = useState('');
  const opening = useAction<void>();
  const open = (): void =>
    opening.run(async (signal) => {
      sketch.set(fromSaved(await api<Reopened>(`descriptions/${encodeURIComponent(id)}`, { signal })));
      onReplaced();
      setId('');
    });
  return (
    <>
      <div class="actions open-saved">
        {ids.length > 0 && (
          <Select
            aria-label="Saved services"
            none="Open a saved service…"
            options={ids.toSorted()}
            value={id}
            onPick={setId}
          />
        )}
        {id !== '' && (
          <button type="button" onClick={open}>
            {hasDraft ? 'Open it in place of this draft' : 'Open it'}
          </button>
        )}
        <button type="button" disabled={!hasDraft} onClick={() => sketch.set(BLANK)}>
          Discard the draft
        </button>
      </div>
      {opening.problem && <ProblemNotice title="It cannot be opened" problem={opening.problem} />}
    </>
  );
}
