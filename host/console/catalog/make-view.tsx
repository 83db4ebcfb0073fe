import type { JSX } from 'preact';
import { useState } from 'preact/hooks';
import { api } from '../client/api.js';
import { useAction } from '../client/loading.js';
import type { ParameterSummary, Preview, ServiceDetail, ViewPreview } from '../client/model.js';
import { usePreview } from '../client/previewing.js';
import { href } from '../client/route.js';
import { ActionButton, CallButton, TextField } from '../parts/forms.js';
import { NotSaved, useSaving } from '../parts/not-saved.js';
import { Notice, ProblemNotice } from '../parts/notices.js';
import { Fields } from './fields.js';
import { toInputs, type FormRow } from './form-values.js';
import { Result } from './result.js';
import { isNeeded, keyOf, Ticks } from './ticks.js';

type Side = 'inputs' | 'outputs';

/** What is ticked or must be. A list is kept if one of its columns is ticked. */
function keptOf(all: readonly ParameterSummary[], path: readonly string[], ticked: ReadonlySet<string>): object[] {
  const isTicked = ({ id, parameters }: ParameterSummary, outer: readonly string[]): boolean =>
    ticked.has(keyOf([...outer, id])) || parameters.some((each) => isTicked(each, [...outer, id]));
  return all
    .filter((each) => isNeeded(each, path) || isTicked(each, path))
    .map(({ id, parameters }) => ({ id, parameters: keptOf(parameters, [...path, id], ticked) }));
}

function Editor({ service }: { service: ServiceDetail }): JSX.Element {
  const [group, setGroup] = useState('views');
  const [name, setName] = useState(service.id.replace(/[^\p{L}\p{N}_-]/gu, '_').slice(0, 60));
  const [ticked, setTicked] = useState<ReadonlySet<string>>(new Set());
  const [row, setRow] = useState<FormRow>({});
  const toggle = (key: string): void =>
    setTicked(new Set(ticked.has(key) ? [...ticked].filter((each) => each !== key) : [...ticked, key]));
  const kept = (side: Side): object[] => keptOf(service[side], [side], ticked);
  const sketch = {
    group: group.trim(),
    name: name.trim(),
    from: service.id,
    inputs: kept('inputs'),
    outputs: kept('outputs'),
  };
  const key = JSON.stringify(sketch);
  const {
    result: preview,
    current,
    problem,
  } = usePreview(key, (signal) => api<ViewPreview>('views/preview', { body: sketch, signal }));
  const call = useAction<Pick<Preview, 'outputs' | 'trace'> & { key: string }>();
  const saving = useSaving(key, (consent) => api('views', { body: { ...sketch, ...consent } }));
  const onSubmit = (event: Event): void => {
    event.preventDefault();
    if (call.busy || !preview) return;
    call.run(async (signal) => {
      const body = { ...sketch, run: toInputs(preview.service.inputs, row) };
      return { ...(await api<Preview>('views/preview', { body, signal })), key };
    });
  };
  return (
    <div class="stack">
      <div class="pair">
        <TextField id="view-group" label="Group of the view" value={group} onText={setGroup} />
        <TextField id="view-name" label="Name of the view" value={name} onText={setName} />
      </div>
      <Ticks legend="Inputs to keep" all={service.inputs} path={['inputs']} ticked={ticked} onToggle={toggle} />
      <Ticks legend="Outputs to keep" all={service.outputs} path={['outputs']} ticked={ticked} onToggle={toggle} />
      {problem && <ProblemNotice title="This view would not work" problem={problem} />}
      {preview && (
        <>
          <form class="stack" aria-label="Try the view" onSubmit={onSubmit}>
            <Fields parameters={preview.service.inputs} row={row} onChange={setRow} />
            <div class="actions">
              <CallButton call={call} words="Try the view" mayWrite={service.effect !== 'read'} />
              <ActionButton class="primary" disabled={!current} busy={saving.busy} onPress={saving.save}>
                Save in {preview.fileName}
              </ActionButton>
              <span class="small">
                Trying makes a real call{service.effect !== 'read' && ', which may change data'}.
              </span>
            </div>
          </form>
          <NotSaved saving={saving} fileName={preview.fileName} />
          {saving.result && (
            <Notice tone="good" title={`Saved as ${saving.result.location}`}>
              <a href={href('services', preview.service.id)}>Open {preview.service.id}</a>
            </Notice>
          )}
          {(call.result ?? call.problem) && (
            <Result call={call} declared={preview.service.outputs} isOld={call.result && call.result.key !== key} />
          )}
        </>
      )}
    </div>
  );
}

/** Makes a view of a service by ticking its fields. */
export function MakeView({ service }: { service: ServiceDetail }): JSX.Element {
  const [wasOpened, setOpened] = useState(false);
  return (
    <details class="card" onToggle={() => setOpened(true)}>
      <summary>Make a view</summary>
      {wasOpened && <Editor service={service} />}
    </details>
  );
}
