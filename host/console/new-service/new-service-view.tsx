import type { JSX } from 'preact';
import { useLayoutEffect, useRef } from 'preact/hooks';
import { api } from '../client/api.js';
import { Fields } from '../catalog/fields.js';
import { toInputs, type FormRow } from '../catalog/form-values.js';
import { Result } from '../catalog/result.js';
import { Signature } from '../catalog/signature.js';
import { indented } from '../client/exact-json.js';
import { useAction } from '../client/loading.js';
import type { ParameterSummary, Preview, Session } from '../client/model.js';
import { Heading } from '../parts/navigation.js';
import { Empty, Notice } from '../parts/notices.js';
import { TextBlock } from '../parts/text.js';
import { useStore } from '../client/store.js';
import { bound, EndpointStep } from './endpoint-step.js';
import { SaveStep } from './save-step.js';
import { bodyOf, edit, sketch as store, valuesOf } from './sketch.js';

const TYPING_PAUSE_MS = 250;

const requestPreview = (body: object, signal: AbortSignal): Promise<Preview> =>
  api('descriptions/preview', { body, signal });

function Description({ preview: { service, notes, xml } }: { preview: Preview }): JSX.Element {
  return (
    <>
      {notes.length > 0 && (
        <Notice tone="warn" title="Worth knowing">
          {notes.map((note) => (
            <p>{note}</p>
          ))}
        </Notice>
      )}
      <Signature service={service} />
      {xml === undefined ? (
        <p class="small">The outputs come from the sample answer.</p>
      ) : (
        <details>
          <summary>The description</summary>
          <TextBlock label="description" text={xml} />
        </details>
      )}
    </>
  );
}

export function NewServiceView({ session }: { session: Session }): JSX.Element {
  const sketch = useStore(store);
  const body = bodyOf(sketch);
  const key = JSON.stringify(body);
  const generating = useAction<Preview & { key: string }>();
  const call = useAction<Preview>();
  useLayoutEffect(() => {
    if (sketch.endpoint.trim() === '') return generating.clear();
    const generate = (): void => generating.run(async (signal) => ({ ...(await requestPreview(body, signal)), key }));
    const timer = setTimeout(generate, TYPING_PAUSE_MS);
    return () => clearTimeout(timer);
  }, [key]);
  const preview = generating.result;
  const current = preview?.key === key ? preview : undefined;
  const values = valuesOf(sketch);
  // A bad sample ends the preview, and the fields are then needed to fetch a better one.
  const inputs = useRef<readonly ParameterSummary[]>([]);
  if (preview || !generating.problem) inputs.current = preview?.service.inputs ?? [];

  const run = (what: 'sample' | 'draft'): void => {
    if (call.busy) return;
    call.run(async (signal) => {
      // The preview on the page may lag behind the typing, or have failed on a bad sample.
      const { service } = await requestPreview({ ...body, sample: '' }, signal);
      const answer = await requestPreview({ ...body, run: what, inputs: toInputs(service.inputs, values) }, signal);
      if (answer.sample === '') throw new Error('The answer has no body. Paste a sample instead.');
      if (answer.sample !== undefined) edit({ sample: indented(answer.sample) });
      return answer;
    });
  };
  const onValues = (row: FormRow): void => {
    const changed = Object.entries(row).filter(([id, value]) => value !== values[id]);
    edit({ values: { ...sketch.values, ...Object.fromEntries(changed) } });
  };
  const onFetch = (event: Event): void => {
    event.preventDefault();
    run('sample');
  };
  const { refusal } = session.saving ?? {};
  return (
    <div class="page">
      <Heading title="New service" />
      <p class="lead">Turn a JSON API into a service, with no code.</p>
      {refusal !== undefined && (
        <Notice tone="warn" title="Descriptions cannot be saved on this host">
          <p>{refusal}</p>
        </Notice>
      )}
      <div class="columns">
        <div class="stack">
          <EndpointStep sketch={sketch} />
          <section class="card">
            <h2>
              <span class="number">2</span> The answer
            </h2>
            <form class="stack" onSubmit={onFetch}>
              <Fields parameters={inputs.current} row={values} onChange={onValues} />
              <div class="actions">
                <button disabled={sketch.endpoint.trim() === ''} aria-disabled={call.busy}>
                  {call.busy ? 'Calling…' : 'Fetch a sample'}
                </button>
                <span class="small">The host sends a real {sketch.method} request.</span>
              </div>
            </form>
            <div class="field">
              <label for="sample">Sample answer</label>
              <textarea class="code" rows={7} spellcheck={false} {...bound('sample', sketch.sample)} />
              <p class="small">Fetch or paste JSON. Each key becomes an output: delete those that you do not need.</p>
            </div>
          </section>
        </div>
        <div class="stack">
          <section class="card" aria-label="Preview">
            <div class="card-head">
              <h2>
                <span class="number">3</span> Preview
              </h2>
              <button type="button" disabled={!current?.xml} aria-disabled={call.busy} onClick={() => run('draft')}>
                Try it
              </button>
            </div>
            {preview && <Description preview={preview} />}
            {generating.problem && (
              <Notice tone="warn" title="There is no preview yet">
                <p>{generating.problem.detail}</p>
              </Notice>
            )}
            {!preview && !generating.problem && <Empty title="Give a URL to see the service take shape" />}
          </section>
          <SaveStep sketch={sketch} preview={current} session={session} />
        </div>
      </div>
      {(call.problem ?? call.result?.outputs) && <Result call={call} declared={call.result?.service.outputs ?? []} />}
    </div>
  );
}
