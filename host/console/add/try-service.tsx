import type { JSX } from 'preact';
import { useLayoutEffect, useRef, useState } from 'preact/hooks';
import { Fields } from '../catalog/fields.js';
import { toInputs, type FormRow } from '../catalog/form-values.js';
import { Result } from '../catalog/result.js';
import { Signature } from '../catalog/signature.js';
import { useAction } from '../client/loading.js';
import type { ImportPreview, Preview } from '../client/model.js';
import { usePreview } from '../client/previewing.js';
import { CallButton } from '../parts/forms.js';
import { ProblemNotice } from '../parts/notices.js';

interface Props {
  id: string;
  preview: ImportPreview;
  /** Asks the host about the document, with these keys added. */
  ask: <T>(more: object, signal: AbortSignal) => Promise<T>;
}

/** One service of a document that is not saved yet, with a form that really calls it. */
export function TryService({ id, preview, ask }: Props): JSX.Element {
  const { result, problem } = usePreview(id, (signal) => ask<Pick<Preview, 'service'>>({ service: id }, signal));
  const [row, setRow] = useState<FormRow>({});
  const call = useAction<Pick<Preview, 'outputs' | 'trace'> & { row: FormRow }>();
  const head = useRef<HTMLDivElement>(null);
  useLayoutEffect(() => head.current?.scrollIntoView({ block: 'nearest' }), [!result]);
  if (problem) return <ProblemNotice title={`Cannot show ${id}`} problem={problem} />;
  if (!result) return <p class="loading">Loading {id}…</p>;
  const { service } = result;
  const onSubmit = (event: Event): void => {
    event.preventDefault();
    if (call.busy) return;
    call.run(async (signal) => {
      const inputs = toInputs(service.inputs, row);
      return { ...(await ask<Preview>({ service: id, run: true, inputs }, signal)), row };
    });
  };
  const isUnconnected = preview.url !== undefined && preview.connections.some(({ state }) => state === 'missing');
  return (
    <>
      <section class="card" aria-label="Try a service">
        <div class="card-head" ref={head}>
          <h2 dir="auto">{service.name}</h2>
          <code>{id}</code>
        </div>
        {service.description && (
          <p class="lead about-service" dir="auto" tabIndex={0}>
            {service.description}
          </p>
        )}
        <form class="stack" onSubmit={onSubmit}>
          <Fields parameters={service.inputs} row={row} onChange={setRow} />
          <div class="actions">
            <CallButton call={call} words="Try it" mayWrite={service.effect !== 'read'} />
            <span class="small">
              The host makes a real call{service.effect !== 'read' && ', which may change data'}.
              {isUnconnected && ` With no connection it goes to ${preview.url}, with no login.`}
              {preview.kind === 'sql' && ' The database names the columns and types once the file is saved.'}
            </span>
          </div>
        </form>
        <details>
          <summary>Inputs and outputs</summary>
          <Signature service={service} />
        </details>
      </section>
      <Result call={call} declared={service.outputs} isOld={call.result && call.result.row !== row} />
    </>
  );
}
