import type { JSX } from 'preact';
import { api } from '../client/api.js';
import type { Preview, Session } from '../client/model.js';
import { useStore } from '../client/store.js';
import { ActionButton } from '../parts/forms.js';
import { NotSaved, useSaving } from '../parts/not-saved.js';
import { Notice } from '../parts/notices.js';
import { download } from '../parts/text.js';
import { href } from '../client/route.js';
import { sketch as store } from './draft.js';
import { BLANK, bodyOf, idOf } from './sketch.js';

/** `preview` is absent unless it shows the sketch as it is now. */
export function SaveStep({ preview, session }: { preview?: Preview; session: Session }): JSX.Element {
  const sketch = useStore(store);
  const body = bodyOf(sketch);
  const saving = useSaving(JSON.stringify(body), (consent) => api('descriptions', { body: { ...body, ...consent } }));
  const { result } = saving;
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
          <ActionButton class="primary" disabled={!ready} busy={saving.busy} onPress={saving.save}>
            Save in {session.saving?.folder}
          </ActionButton>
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
      <NotSaved saving={saving} fileName={fileName} />
      {result && (
        <Notice tone="good" title={`Saved as ${result.location}`} text={result.warnings.slice(0, 3)}>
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
