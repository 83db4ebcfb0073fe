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
import { TraceCard } from './trace-card.js';
import { Verdicts, verdictsIn } from './verdicts.js';

function Failure({ problem, onField }: { problem: Problem; onField?: (path: string) => void }): JSX.Element {
  // With no answer from the host, nobody knows how far the call got.
  const { mayHaveChanged = problem.code === 'UNREACHABLE', steps = [], errors = [] } = problem;
  const isListed = onField !== undefined && errors.length > 0;
  return (
    <ProblemNotice
      title="The call failed"
      problem={isListed ? { ...problem, detail: 'Correct these inputs:' } : problem}
    >
      {isListed && (
        <ul class="input-errors">
          {errors.map(({ input, message }) => (
            <li>
              <button type="button" class="link" onClick={() => onField(input)}>
                {input}
              </button>{' '}
              {message}
            </li>
          ))}
        </ul>
      )}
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
  /** The language has changed since the call. */
  isInOtherLanguage?: boolean;
  /** Moves to the field of an input that was refused. */
  onField?: (path: string) => void;
  sentLogin?: boolean;
  /** What stands above the outputs. */
  children?: ComponentChildren;
}

/** How a call ended, with its trace. */
export function Result({
  call: { result, problem, busy, ms },
  declared,
  isOld,
  isInOtherLanguage,
  onField,
  sentLogin,
  children,
}: Props): JSX.Element | null {
  const [form, setForm] = useState<'Table' | 'JSON'>('Table');
  const head = useRef<HTMLDivElement>(null);
  const needsLogin = problem?.code === 'CREDENTIALS_REQUIRED';
  useLayoutEffect(() => {
    // The form moves to what the user must fill in or correct.
    if (!needsLogin && !(onField && problem?.errors)) head.current?.scrollIntoView({ block: 'nearest' });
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
  const verdicts = useMemo(() => (outputs ? verdictsIn(outputs, declared) : []), [outputs, declared]);
  if (!result && !problem) return null;
  const changed = isOld ? 'inputs were' : isInOtherLanguage && 'language was';
  const ending = outputs && `${verdicts.length > 0 ? 'Answered' : 'Succeeded'} in ${ms} ms`;
  return (
    <div class="stack result" aria-busy={busy}>
      <section class="card" aria-label="Result">
        <div class="card-head" ref={head}>
          <h2>Result</h2>
          <span class={changed ? 'badge warn' : 'small'} role="status">
            {changed ? `From before the ${changed} changed` : ending}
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
        {problem && !needsLogin && <Failure problem={problem} onField={onField} />}
        <Verdicts verdicts={verdicts} />
        {children}
        {shown}
      </section>
      {traceCard}
    </div>
  );
}
