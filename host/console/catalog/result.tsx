import type { ComponentChildren, JSX } from 'preact';
import { useLayoutEffect, useMemo, useRef, useState } from 'preact/hooks';
import type { Problem } from '../client/api.js';
import type { Action } from '../client/loading.js';
import type { ParameterSummary, Row, Trace } from '../client/model.js';
import { href } from '../client/route.js';
import { Choice } from '../parts/navigation.js';
import { Notice, ProblemNotice } from '../parts/notices.js';
import { TextBlock } from '../parts/text.js';
import { Outputs } from './outputs.js';

function TraceCard({ trace: { steps, timings } }: { trace: Trace }): JSX.Element {
  const { total = 0, ...stages } = timings;
  return (
    <section class="card">
      <div class="card-head">
        <h2>Trace</h2>
        <span class="small">{total} ms in the host</span>
      </div>
      <ol class="trace" tabIndex={0} aria-label="Stages of the call">
        {Object.entries(stages).map(([stage, ms]) => (
          <li key={stage}>
            <div class="stage">
              <strong>{stage}</strong>
              <span class="bar" style={{ width: `${(ms / (total || 1)) * 50}%` }} />
              <span class="small">{ms} ms</span>
            </div>
            {steps
              .filter((step) => step.stage === stage)
              .map(({ label, text, line, nearest }) => (
                <div class={nearest ? 'step warn' : 'step'}>
                  <span class="small">
                    {label}
                    {line !== undefined && ` (line ${line})`}
                  </span>
                  <code>{text}</code>
                  {nearest && nearest.length > 0 && <span>Nearest: {nearest.join(', ')}</span>}
                </div>
              ))}
          </li>
        ))}
      </ol>
    </section>
  );
}

function Failure({ problem }: { problem: Problem }): JSX.Element {
  // With no answer from the host, nobody knows how far the call got.
  const { mayHaveChanged = problem.code === 'UNREACHABLE', steps = [] } = problem;
  return (
    <ProblemNotice title="The call failed" problem={problem}>
      {problem.connection !== undefined && <a href={href('accounts', problem.connection)}>Connect your account</a>}
      {mayHaveChanged && <p>It may have changed something. Check that before you repeat it.</p>}
      {steps.length > 0 && (
        <ol aria-label="Calls that it made">
          {steps.map(({ service, outcome }) => (
            <li>
              {service}: <code>{outcome}</code>
            </li>
          ))}
        </ol>
      )}
    </ProblemNotice>
  );
}

interface Props {
  call: Pick<Action<{ outputs?: Row; trace?: Trace }>, 'result' | 'problem' | 'busy' | 'ms'>;
  declared: readonly ParameterSummary[];
  /** The form has changed since the call. */
  isOld?: boolean;
  sentLogin?: boolean;
  /** What stands above the outputs. */
  children?: ComponentChildren;
}

/** How a call ended, with its trace. */
export function Result({
  call: { result, problem, busy, ms },
  declared,
  isOld,
  sentLogin,
  children,
}: Props): JSX.Element | null {
  const [form, setForm] = useState<'Table' | 'JSON'>('Table');
  const head = useRef<HTMLDivElement>(null);
  const needsLogin = problem?.code === 'CREDENTIALS_REQUIRED';
  useLayoutEffect(() => {
    if (!needsLogin) head.current?.scrollIntoView({ block: 'nearest' });
  }, [result, problem]);
  const trace = result?.trace ?? problem?.trace;
  const outputs = result?.outputs;
  // Each key typed in the form draws this again, so what may be large is drawn only when it changes.
  const shown = useMemo(() => {
    if (!outputs) return undefined;
    if (form === 'Table') return <Outputs row={outputs} declared={declared} />;
    return <TextBlock label="outputs" text={JSON.stringify({ outputs }, undefined, 2)} />;
  }, [outputs, declared, form]);
  const traceCard = useMemo(() => trace && <TraceCard trace={trace} />, [trace]);
  if (!result && !problem) return null;
  return (
    <div class="columns result" aria-busy={busy}>
      <section class="card" aria-label="Result">
        <div class="card-head" ref={head}>
          <h2>Result</h2>
          <span class="small" role="status">
            {isOld ? 'From before the inputs were changed' : outputs && `Succeeded in ${ms} ms`}
          </span>
          {outputs && (
            <Choice label="Form of the result" options={['Table', 'JSON']} chosen={form} onChoose={setForm} />
          )}
        </div>
        {needsLogin && (
          <Notice tone="warn" title={sentLogin ? 'Your login was refused' : 'This service needs your login'}>
            <p>{sentLogin ? 'Check the user name and the password' : 'Enter it in the form'}, and call again.</p>
          </Notice>
        )}
        {problem && !needsLogin && <Failure problem={problem} />}
        {children}
        {shown}
      </section>
      {traceCard}
    </div>
  );
}
