import type { JSX } from 'preact';
import { useState } from 'preact/hooks';
import { api } from '../client/api.js';
import type { Deployed, Session } from '../client/model.js';
import { usePreview } from '../client/previewing.js';
import { href } from '../client/route.js';
import { ActionButton, TextField } from '../parts/forms.js';
import { NotSaved, useSaving } from '../parts/not-saved.js';
import { counted, Notice } from '../parts/notices.js';

const ARCHIVE = /(?:[-_]v?\d+\.\d.*?)?\.(?:zip|jar|tgz|tar\.gz)$/i;

function Forecast({ forecast: { services, changes = [], warnings, version } }: { forecast: Deployed }): JSX.Element {
  const isBreaking = changes.some(({ breaking }) => breaking);
  return (
    <>
      <p>
        {version === undefined ? 'It' : `Version ${version}`} passes the checks, and declares{' '}
        {counted(services.length, 'service')}
        {services.length > 0 && `: ${services.slice(0, 20).join(', ')}${services.length > 20 ? ' and more' : ''}`}.
      </p>
      {changes.length + warnings.length > 0 && (
        <Notice tone={isBreaking ? 'warn' : 'plain'} title="Worth knowing">
          <ul class="notes" tabIndex={0} aria-label="Changes and notes">
            {[...changes.map(({ text, breaking }) => `${breaking ? 'Breaking' : 'Change'}: ${text}.`), ...warnings].map(
              (line) => (
                <li>{line}</li>
              ),
            )}
          </ul>
        </Notice>
      )}
    </>
  );
}

function Deployment({ file }: { file: File }): JSX.Element {
  const isArchive = ARCHIVE.test(file.name);
  const [typedName, setName] = useState(file.name.replace(ARCHIVE, ''));
  const name = typedName.trim();
  const put = (query: Record<string, string | undefined>, signal?: AbortSignal): Promise<Deployed> =>
    api(`${isArchive ? 'bundles' : 'files'}/${encodeURIComponent(name)}`, { file, query, signal });
  const deploying = useSaving(name, ({ allowBreaking }) => put({ allowBreaking: allowBreaking && 'true' }));
  const { result } = deploying;
  // The check lists breaking changes, and it is the deployment that is refused for them.
  const check = usePreview(name && !result ? name : undefined, (signal) =>
    put({ dryRun: 'true', allowBreaking: 'true' }, signal),
  );
  return (
    <section class="card">
      <h2>Deploy {file.name}</h2>
      <TextField
        id="deployed-name"
        label={isArchive ? 'Bundle’s name' : 'File name'}
        hint={`${isArchive ? 'As its manifest has it. ' : ''}It replaces what runs under that name.`}
        value={typedName}
        onText={setName}
      />
      {check.current && <Forecast forecast={check.current} />}
      {check.problem && <Notice tone="warn" title="It cannot be deployed" text={check.problem.detail} />}
      {name !== '' && !result && !check.current && !check.problem && <p class="loading">Checking {name}…</p>}
      {!result && (
        <div class="actions">
          <ActionButton class="primary" disabled={!check.current} busy={deploying.busy} onPress={deploying.save}>
            {deploying.busy ? 'Deploying…' : 'Deploy'}
          </ActionButton>
          <span class="small">None of its code has run yet. If it does not start, what runs now goes on.</span>
        </div>
      )}
      <NotSaved verb="deployed" saving={deploying} fileName={name} />
      {result && (
        <Notice
          tone="good"
          title={`${[result.name, result.version].join(' ').trim()} is live`}
          text={result.warnings.slice(0, 3)}
        >
          <div class="actions">
            {result.services.slice(0, 10).map((id) => (
              <a href={href('services', id)}>{id}</a>
            ))}
          </div>
        </Notice>
      )}
    </section>
  );
}

/** Deploys an archive, a description or a service's one file as it is, which only a host with teams takes. */
export function DeployCard({ file, session }: { file: File; session: Session }): JSX.Element {
  if (session.teams) return <Deployment file={file} />;
  return (
    <Notice tone="warn" title={`${file.name} cannot be added here`}>
      <p>
        This host takes bundles and descriptions over HTTP only if its configuration has <code>teams</code>. Put the
        file in its watched folder instead.
      </p>
    </Notice>
  );
}
