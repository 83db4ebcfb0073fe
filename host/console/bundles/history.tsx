import type { JSX } from 'preact';
import { api } from '../client/api.js';
import { changes } from '../client/events.js';
import { useAction, useApi } from '../client/loading.js';
import type { Deployed, KeptVersions, PastVersion } from '../client/model.js';
import { useTicks } from '../client/ticks.js';
import { ActionButton } from '../parts/forms.js';
import { Moment, timeText } from '../parts/moment.js';
import { Badge, Notice, Pending, ProblemNotice } from '../parts/notices.js';
import { Question } from './question.js';

/** A version is kept a moment after its update was announced. */
const READ_EVERY_MS = 3000;
const MOST_CHANGES = 20;
/** The version of every loose file and one-file service. */
const UNNUMBERED = '0.0.0';

/** With the id, since two versions may share a number. */
const labelOf = ({ version, id }: PastVersion): string => (version === UNNUMBERED ? id : `${version} (${id})`);

function Forecast({ of: { changes = [], warnings } }: { of: Deployed }): JSX.Element {
  const worstFirst = changes.toSorted((a, b) => Number(b.breaking) - Number(a.breaking));
  return (
    <>
      {changes.length === 0 && warnings.length === 0 && <p>Its services keep their inputs and outputs.</p>}
      {worstFirst.slice(0, MOST_CHANGES).map(({ breaking, text }) => (
        <p>
          {breaking ? <strong>Breaks callers:</strong> : 'Changes:'} {text}
        </p>
      ))}
      {changes.length > MOST_CHANGES && <p>There are {changes.length - MOST_CHANGES} more changes.</p>}
      {warnings.map((warning) => (
        <p>{warning}</p>
      ))}
    </>
  );
}

interface Props {
  /** The bundle's name, or the loose file's location. */
  name: string;
  /** The route that rolls it back. */
  rollback: string;
}

/** The versions that have been live. A rollback is tried as a dry run first, and says what it would change. */
export function History({ name, rollback }: Props): JSX.Element {
  const ticks = useTicks(READ_EVERY_MS, changes.bundles);
  const loaded = useApi<KeptVersions>(`bundles/${encodeURIComponent(name)}/history`, {}, ticks);
  const { versions, whyNoRollback } = loaded.data ?? {};
  const trial = useAction<{ to: PastVersion; forecast: Deployed }>();
  const action = useAction<PastVersion>();
  const ask = ({ id }: PastVersion, dryRun?: 'true'): Promise<Deployed> =>
    api(rollback, { body: { id }, query: { dryRun } });
  const rehearse = (to: PastVersion): void => {
    action.clear();
    trial.run(async () => ({ to, forecast: await ask(to, 'true') }));
  };
  const rollBack = (to: PastVersion): void =>
    action.run(async () => {
      await ask(to).finally(trial.clear);
      loaded.reload();
      return to;
    });
  const [asked, problem] = [trial.result, trial.problem ?? action.problem];
  return (
    <section class="card" aria-label="History">
      <h2>History</h2>
      {!versions && <Pending what="the history" of={loaded} />}
      {versions?.length === 0 && <p class="muted">No version is kept.</p>}
      {versions && versions.length > 0 && (
        <ul class="versions">
          {versions.map((each) => (
            <li key={each.id}>
              <div>
                {each.version !== UNNUMBERED && <strong>{each.version}</strong>} <code>{each.id}</code>{' '}
                <p class="small">
                  Went live on <Moment at={each.at} />
                  {each.by !== undefined && `, by ${each.by}`}
                </p>
              </div>
              {each.running && <Badge state="running" />}
              {!each.running && whyNoRollback === undefined && (
                <ActionButton class="compact" busy={action.busy} onPress={() => rehearse(each)}>
                  Roll back<span class="unseen"> to {labelOf(each)}</span>
                </ActionButton>
              )}
            </li>
          ))}
        </ul>
      )}
      {whyNoRollback !== undefined && versions?.some(({ running }) => !running) && <p class="small">{whyNoRollback}</p>}
      {asked && (
        <Question
          key={asked.to.id}
          title={`Roll back to ${labelOf(asked.to)}, of ${timeText(asked.to.at)}?`}
          yes="Roll it back"
          busy={action.busy}
          onYes={() => rollBack(asked.to)}
          onCancel={trial.clear}
        >
          <Forecast of={asked.forecast} />
        </Question>
      )}
      {problem && <ProblemNotice title="It was not rolled back" problem={problem} />}
      {action.result && versions?.some(({ id, running }) => running && id === action.result?.id) && (
        <Notice tone="good" title={`Rolled back to ${labelOf(action.result)}`} />
      )}
    </section>
  );
}
