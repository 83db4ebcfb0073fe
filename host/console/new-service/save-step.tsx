import type { JSX } from 'preact';
import { useLayoutEffect, useRef } from 'preact/hooks';
import { api } from '../client/api.js';
import { isRepeat, useAction } from '../client/loading.js';
import type { Preview, Session } from '../client/model.js';
import { NotSaved, type Consent } from '../parts/not-saved.js';
import { Notice } from '../parts/notices.js';
import { download } from '../parts/text.js';
import { href } from '../client/route.js';
import { sketch as store } from './draft.js';
import { BLANK, bodyOf, idOf, type Sketch } from './sketch.js';

/** `preview` is absent unless it shows the sketch as it is now. */
export function SaveStep({
  sketch,
  preview,
  session,
}: {
  sketch: Sketch;
  preview?: Preview;
  session: Session;
}): JSX.Element {
  const saving = useAction<{ id: string; location: string; warnings: string[] }>();
  const { result, problem, busy } = saving;
  const body = bodyOf(sketch);
  useLayoutEffect(saving.clear, [JSON.stringify(body)]);
  const consent = useRef<Consent>({});
  const save = (given: Consent): void => {
    if (busy) return;
    consent.current = given;
    saving.run(() => api('descriptions', { body: { ...body, ...given } }));
  };
  const { xml = '', fileName = '' } = preview ?? {};
  const ready = xml !== '' && idOf(sketch) !== '';
  const maySave = session.saving?.refusal === undefined;
  return (
    <section class="card">
      <h2>
        <span class="number">4</span> Keep it
      </h2>
      <p class="muted">
        {!ready
          ? 'It needs a name, a URL and a sample answer first.'
          : `It is an ordinary description, ${fileName}, which you can edit later.`}
      </p>
      <div class="actions">
        {maySave && (
          <button type="button" class="primary" disabled={!ready} onClick={(event) => isRepeat(event) || save({})}>
            Save in {session.saving?.folder}
          </button>
        )}
        <button
          type="button"
          class={maySave ? '' : 'primary'}
          disabled={!ready}
          onClick={() => download(fileName, xml)}
        >
          Download
        </button>
      </div>
      {problem && (
        <NotSaved problem={problem} fileName={fileName} onConsent={(more) => save({ ...consent.current, ...more })} />
      )}
      {result && (
        <Notice tone="good" title={`Saved as ${result.location}`}>
          {result.warnings.slice(0, 3).map((warning) => (
            <p>{warning}</p>
          ))}
          <div class="actions">
            <a href={href('services', result.id)}>Open it in the catalog</a>
            <button type="button" class="compact" onClick={() => store.set(BLANK)}>
              Start another
            </button>
          </div>
        </Notice>
      )}
    </section>
  );
}
