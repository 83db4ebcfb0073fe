import type { JSX } from 'preact';
import { useLayoutEffect, useState } from 'preact/hooks';
import { useAction } from '../client/loading.js';
import type { Session } from '../client/model.js';
import { href } from '../client/route.js';
import { useStore } from '../client/store.js';
import { Field, Select } from '../parts/forms.js';
import { Heading } from '../parts/navigation.js';
import { ProblemNotice } from '../parts/notices.js';
import { DeployCard } from './deploy-card.js';
import { DocumentSteps } from './document-steps.js';
import { choose, dropped, isDeployable, mayBeMain, take } from './dropped.js';

/** Takes files that are dropped anywhere on the page, and says whether some are being dragged over it. */
function useDrops(onDrop: (files: File[]) => void): boolean {
  const [isOver, setOver] = useState(false);
  useLayoutEffect(() => {
    const left = new AbortController();
    const onDrag = (event: DragEvent): void => {
      if (!event.dataTransfer?.types.includes('Files')) return;
      // The browser would leave the page to show the file.
      event.preventDefault();
      setOver(event.type === 'dragover');
      if (event.type === 'drop') onDrop([...event.dataTransfer.files]);
    };
    for (const type of ['dragover', 'dragleave', 'drop'] as const) addEventListener(type, onDrag, left);
    return () => left.abort();
  }, []);
  return isOver;
}

export function AddView({ session }: { session: Session }): JSX.Element {
  const current = useStore(dropped);
  const taking = useAction<void>();
  const onFiles = (files: File[]): void => taking.run(() => take(files));
  const isOver = useDrops(onFiles);
  const onPick = ({ currentTarget }: JSX.TargetedEvent<HTMLInputElement>): void => {
    onFiles([...(currentTarget.files ?? [])]);
    // The same file may be picked again, once it has been mended.
    currentTarget.value = '';
  };
  const candidates = current?.files.filter(mayBeMain) ?? [];
  return (
    <div class="page">
      <Heading title="Add to the catalog" />
      <p class="lead">
        Services are made of an OpenAPI or WSDL document, a file of SQL queries or GraphQL operations, a CSV file or
        workbook, or a list of MCP servers.
        {session.teams && ' A bundle’s archive is deployed the same way.'}
        {session.user.admin && (
          <>
            {' '}
            For an API that has no document, use <a href={href('new')}>New service</a>.
          </>
        )}
      </p>
      <label class={`drop-zone${isOver ? ' over' : ''}${current ? ' filled' : ''}`}>
        <input type="file" class="unseen" multiple onChange={onPick} />
        <strong>{current ? 'Drop or choose another file' : 'Drop a file here, or choose one'}</strong>
        <span class="small">Bring its schemas along with it, or drop them afterwards.</span>
      </label>
      {taking.problem && <ProblemNotice title="The file was not taken" problem={taking.problem} />}
      {current && candidates.length > 1 && (
        <Field id="main-file" label="The file to add">
          <Select
            id="main-file"
            options={candidates.map(({ name }, index) => [String(index), name])}
            value={candidates.indexOf(current.main)}
            onPick={(index) => choose(current.files, candidates[Number(index)] ?? current.main)}
          />
        </Field>
      )}
      {current &&
        (isDeployable(current.main) ? (
          <DeployCard key={current.serial} file={current.main} session={session} />
        ) : (
          <DocumentSteps key={current.serial} dropped={current} />
        ))}
    </div>
  );
}
