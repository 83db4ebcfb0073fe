import type { JSX } from 'preact';
import type { StepOutline, StepReport } from '../../../sdk/index.js';
import { href } from '../client/route.js';
import { counted } from '../parts/notices.js';

const OUTCOMES: Readonly<Record<string, [tone: string, words: string]>> = {
  RUNNING: ['plain', 'running'],
  OK: ['good', 'done'],
  SKIPPED: ['plain', 'skipped'],
};

function badgesOf({ forEach }: StepOutline, { outcome, calls, undone, standing }: StepReport): [string, string][] {
  const rows = (count: number): string => (forEach === undefined ? '' : ` for ${counted(count, 'row')}`);
  const [tone, words] = OUTCOMES[outcome] ?? ['bad', `failed: ${outcome}`];
  const isDone = outcome === 'OK';
  const badges: ([string, string] | false)[] = [
    !isDone && [tone, words],
    (isDone || calls > 0) && [undone === calls ? 'plain' : 'good', `done${rows(calls)}`],
    undone > 0 && ['warn', `undone${rows(undone)}`],
    standing > 0 && ['bad', `not undone${rows(standing)}`],
  ];
  return badges.filter((each) => each !== false);
}

interface Props {
  steps: readonly StepOutline[];
  /** Of the last call, if it has told of any step. */
  reports?: readonly StepReport[];
  isRunning?: boolean;
}

/** The steps of a composed service, in their order, with what became of each. */
export function Steps({ steps, reports, isRunning }: Props): JSX.Element {
  const link = (id: string): JSX.Element => <a href={href('services', id)}>{id}</a>;
  return (
    <section class="card steps-card" aria-label="Steps">
      <h2>Steps</h2>
      <ol class="flow">
        {steps.map((step, at) => {
          const { id, service, undo, condition, forEach } = step;
          const report = reports?.find((each) => each.id === id);
          const badges = report
            ? badgesOf(step, report)
            : reports
              ? [['plain', isRunning ? 'waiting' : 'not reached']]
              : [];
          return (
            <li key={id} class={badges.find(([tone]) => tone === 'bad')?.[0] ?? badges.at(-1)?.[0]}>
              <span class="dot" aria-hidden="true">
                {at + 1}
              </span>
              <div class="facts">
                <strong>{id}</strong>
                {badges.map(([tone, words]) => (
                  <span class={`badge ${tone}`}>{words}</span>
                ))}
              </div>
              <p class="small">
                Calls {link(service)}
                {forEach !== undefined && (
                  <>
                    {' '}
                    for each of <code>{forEach}</code>
                  </>
                )}
                {condition !== undefined && (
                  <>
                    {' '}
                    if <code>{condition}</code>
                  </>
                )}
                {undo !== undefined && <>. It is undone by {link(undo)}</>}
              </p>
            </li>
          );
        })}
      </ol>
    </section>
  );
}
