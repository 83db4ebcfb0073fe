import type { JSX } from 'preact';
import { useState } from 'preact/hooks';
import { api } from '../client/api.js';
import type { ImportPreview } from '../client/model.js';
import { usePreview } from '../client/previewing.js';
import { href } from '../client/route.js';
import { ActionButton, Input, TextField } from '../parts/forms.js';
import { NotSaved, useSaving } from '../parts/not-saved.js';
import { counted, Notice, ProblemNotice } from '../parts/notices.js';
import { ConnectionStep } from './connection-step.js';
import { uploadOf, type Dropped } from './dropped.js';
import { TryService } from './try-service.js';

const MOST_LISTED = 200;
const EFFECTS = { read: 'reads', idempotent: 'writes', write: 'writes' };
const NAMES_BOTH = 'Up to its first dot, it names the group and the connection.';
const NAME_HINTS: Record<ImportPreview['kind'], string> = {
  api: NAMES_BOTH,
  sql: NAMES_BOTH,
  graphql: NAMES_BOTH,
  table: 'Up to its first dot, it names the group. The “.table” in it has all its rows published.',
  mcp: 'Each server in it names a group and a connection.',
};

function Services({
  preview: { services },
  chosen,
  onChoose,
}: {
  preview: ImportPreview;
  chosen?: string;
  onChoose: (id: string) => void;
}): JSX.Element {
  const [text, setText] = useState('');
  const words = text.toLowerCase().split(/\s+/);
  const found = services.filter(({ id, name }) => words.every((word) => `${id} ${name}`.toLowerCase().includes(word)));
  return (
    <>
      {(services.length > 8 || text !== '') && (
        <Input type="search" aria-label="Find a service" placeholder="Find a service" value={text} onText={setText} />
      )}
      <ul class="offered" aria-label="Services">
        {found.slice(0, MOST_LISTED).map(({ id, name, effect, deprecated }) => (
          <li key={id}>
            <button type="button" aria-pressed={id === chosen} onClick={() => onChoose(id)}>
              <span dir="auto">{name}</span>
              <span class="small">
                {[effect && EFFECTS[effect], deprecated !== undefined && 'deprecated'].filter(Boolean).join(', ')}
              </span>
              <code>{id}</code>
            </button>
          </li>
        ))}
      </ul>
      <p class="small" role="status">
        {found.length === 0 ? 'None has those words.' : `${counted(found.length, 'service')}. Press one to try it.`}
        {found.length > MOST_LISTED && ` These are the first ${MOST_LISTED}: search for the others.`}
      </p>
    </>
  );
}

function Notes({ notes }: { notes: readonly string[] }): JSX.Element | null {
  if (notes.length === 0) return null;
  return (
    <Notice tone="warn" title={counted(notes.length, 'note')}>
      <ul class="notes" tabIndex={0} aria-label="Notes">
        {notes.map((note) => (
          <li>{note}</li>
        ))}
      </ul>
    </Notice>
  );
}

/** From a dropped file to its services in the catalog. */
export function DocumentSteps({ dropped }: { dropped: Dropped }): JSX.Element {
  const [typedName, setName] = useState(dropped.main.name);
  const fileName = typedName.trim();
  const send = async <T,>(path: string, more: object, signal?: AbortSignal): Promise<T> =>
    api<T>(path, { body: { ...(await uploadOf(dropped, fileName)), ...more }, signal });
  const ask = <T,>(more: object, signal: AbortSignal): Promise<T> => send('imports/preview', more, signal);
  const key = `${dropped.revision} ${fileName}`;
  const { result: preview, current, problem } = usePreview(key, (signal) => ask<ImportPreview>({}, signal));
  const [chosen, setChosen] = useState<string>();

  const saving = useSaving(key, (consent) => send('imports', consent));
  const isConnected = current?.connections.every(({ state }) => state === 'open');
  const others = dropped.files.filter((file) => file !== dropped.main).map(({ name }) => name);
  const { folder, refusal } = preview?.saving ?? {};
  return (
    <>
      <div class="columns">
        <section class="card" aria-label="The file">
          <h2>
            <span class="number">1</span> The services
          </h2>
          <TextField
            id="file-name"
            label="File name"
            hint={NAME_HINTS[preview?.kind ?? 'api']}
            value={typedName}
            onText={setName}
          />
          {others.length > 0 && <p class="small">With it: {others.join(', ')}</p>}
          {current?.freeName !== undefined && (
            <Notice tone="warn" title={`Another API is saved as ${fileName}`}>
              <p>Under this name, saving would replace it.</p>
              <ActionButton onPress={() => setName(current.freeName ?? fileName)}>
                Call this one {current.freeName}
              </ActionButton>
            </Notice>
          )}
          {problem && <ProblemNotice title="It cannot be added" problem={problem} />}
          {!preview && !problem && <p class="loading">Reading {fileName}…</p>}
          {preview && <Notes notes={preview.notes} />}
          {preview && preview.services.length > 0 && (
            <Services preview={preview} chosen={chosen} onChoose={setChosen} />
          )}
        </section>
        {preview && (
          <div class="stack">
            <section class="card" aria-label="The connection">
              <h2>
                <span class="number">2</span> The connection
              </h2>
              <ConnectionStep preview={preview} />
            </section>
            <section class="card">
              <h2>
                <span class="number">3</span> Keep it
              </h2>
              <p class="muted">
                {refusal ??
                  (isConnected === false
                    ? 'It needs its connection first.'
                    : 'It is live at once, for all whom the access rules let call it.')}
              </p>
              {refusal === undefined && (
                <div class="actions">
                  <ActionButton class="primary" disabled={!isConnected} busy={saving.busy} onPress={saving.save}>
                    Save in {folder}
                  </ActionButton>
                </div>
              )}
              <NotSaved saving={saving} fileName={fileName} />
              {saving.result && (
                <Notice
                  tone="good"
                  title={`Saved as ${saving.result.location}`}
                  text={saving.result.warnings.slice(0, 3)}
                >
                  <a href={href('services', undefined, { group: preview.group })}>Open it in the catalog</a>
                </Notice>
              )}
            </section>
          </div>
        )}
      </div>
      {chosen !== undefined && preview?.services.some(({ id }) => id === chosen) && (
        <TryService key={`${dropped.revision} ${chosen}`} id={chosen} preview={preview} ask={ask} />
      )}
    </>
  );
}
