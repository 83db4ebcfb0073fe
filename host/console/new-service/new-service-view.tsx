import type { JSX } from 'preact';
import { useLayoutEffect, useMemo, useRef } from 'preact/hooks';
import { api } from '../client/api.js';
import { Fields } from '../catalog/fields.js';
import { cell, toInputs, type FormRow } from '../catalog/form-values.js';
import { Result } from '../catalog/result.js';
import { Signature } from '../catalog/signature.js';
import { indented } from '../client/exact-json.js';
import { useAction } from '../client/loading.js';
import type { Preview, Session } from '../client/model.js';
import { usePreview } from '../client/previewing.js';
import { CallButton, Field } from '../parts/forms.js';
import { Heading } from '../parts/navigation.js';
import { Empty, Notice } from '../parts/notices.js';
import { TextBlock } from '../parts/text.js';
import { useStore } from '../client/store.js';
import { EndpointStep } from './endpoint-step.js';
import { edit, sketch as store } from './draft.js';
import { InputTypes, typesOf } from './input-types.js';
import { OpenSaved } from './open-saved.js';
import { SaveStep } from './save-step.js';
import { BLANK, bodyOf, valuesOf } from './sketch.js';

const requestPreview = (body: object, signal: AbortSignal): Promise<Preview> =>
  api('descriptions/preview', { body, signal });

/** Throws unless the body is JSON, so that the sample which the user has is kept. */
function asSample(body: string): string {
  try {
    JSON.parse(body.replace(/^\uFEFF/, ''));
  } catch {
    const start = body.trim().replace(/\s+/g, ' ').slice(0, 200);
    const remedy = 'The sample is as it was. Check the URL and the login, or paste a sample.';
    throw new Error(`The answer is not JSON. It starts with: ${start}\n ${remedy}`);
  }
  return indented(body);
}

function Description({ preview: { service, notes, xml } }: { preview: Preview }): JSX.Element {
  return (
    <>
      {notes.length > 0 && <Notice tone="warn" title="Worth knowing" text={notes} />}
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
  const hasUrl = sketch.endpoint.trim() !== '';
  const generating = usePreview(hasUrl ? key : undefined, (signal) => requestPreview(body, signal));
  const { result: preview, current } = generating;
  const call = useAction<Preview & { key: string }>();
  // A bad sample ends the preview, and the fields are then needed to fetch a better one.
  const last = useRef<Preview>();
  if (preview || !generating.problem) last.current = preview;
  const inputs = last.current?.service.inputs ?? [];
  const values = useMemo(() => valuesOf(sketch, last.current?.sampleInputs), [sketch, last.current]);
  useLayoutEffect(() => void (hasUrl || call.clear()), [hasUrl]);
  // A type that was chosen, or came with a saved service, gives way when the sample gets a value of another type.
  const typesShown = useRef<Preview['sampleTypes']>();
  useLayoutEffect(() => {
    if (!current) return;
    const [names, before] = [new Set(typesOf(inputs).map(([name]) => name)), typesShown.current];
    const isEdited = (name: string): boolean =>
      before !== undefined && cell(before, name) !== cell(current.sampleTypes ?? {}, name);
    const types = Object.entries(sketch.types).filter(([name]) => names.has(name) && !isEdited(name));
    typesShown.current = current.sampleTypes;
    if (types.length < Object.keys(sketch.types).length) edit({ types: Object.fromEntries(types) });
  }, [current]);
  const onReplaced = (): void => void (typesShown.current = undefined);

  const run = (what: 'sample' | 'draft'): void => {
    if (call.busy) return;
    call.run(async (signal) => {
      // The preview on the page may lag behind the typing, or have failed on a bad sample.
      const { service, sampleInputs } = await requestPreview({ ...body, sample: '' }, signal);
      const given = toInputs(service.inputs, valuesOf(sketch, sampleInputs));
      const answer = await requestPreview({ ...body, run: what, inputs: given }, signal);
      if (answer.sample?.trim()) edit({ sample: asSample(answer.sample) });
      else if (answer.sample !== undefined && store.value.sample.trim() === '') edit({ sample: '{}' });
      return { ...answer, key };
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
      <Heading title="New service">
        <OpenSaved hasDraft={sketch !== BLANK} onReplaced={onReplaced} />
      </Heading>
      <p class="lead">Turn a JSON API into a service, with no code.</p>
      {sketch.notes.length > 0 && <Notice tone="plain" title="About this draft" text={sketch.notes} />}
      {refusal !== undefined && <Notice tone="warn" title="Descriptions cannot be saved on this host" text={refusal} />}
      <div class="columns">
        <div class="stack">
          <EndpointStep sketch={sketch} />
          <section class="card">
            <h2>
              <span class="number">2</span> The answer
            </h2>
            {/* Until the preview has caught up, a field may be one that the service no longer has. */}
            <form class="stack" noValidate={!current} onSubmit={onFetch}>
              <Fields parameters={inputs} row={values} onChange={onValues} />
              <div class="actions">
                <CallButton call={call} disabled={!hasUrl} words="Fetch a sample" mayWrite={sketch.method !== 'GET'} />
                <span class="small">The host sends a real {sketch.method} request.</span>
              </div>
            </form>
            {call.result?.sample?.trim() === '' && (
              <Notice tone="good" title="The call succeeded, and its answer has no body">
                <p>If that is always so, leave the sample as {'{}'}.</p>
              </Notice>
            )}
            <Field
              id="sample"
              label="Sample answer"
              hint="Fetch or paste JSON. Each key becomes an output: delete those that you do not need."
            >
              <textarea
                id="sample"
                class="code"
                rows={7}
                spellcheck={false}
                value={sketch.sample}
                onInput={({ currentTarget }) => edit({ sample: currentTarget.value })}
              />
            </Field>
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
            {preview && <InputTypes inputs={inputs} />}
            {generating.problem && (
              <Notice tone="warn" title="There is no preview yet" text={generating.problem.detail} />
            )}
            {!preview && !generating.problem && <Empty title="Give a URL to see the service take shape" />}
          </section>
          <SaveStep preview={current} session={session} />
        </div>
      </div>
      {(call.problem ?? call.result?.outputs) && (
        <Result
          call={call}
          declared={call.result?.service.outputs ?? []}
          isOld={call.result && call.result.key !== key}
        />
      )}
    </div>
  );
}
