import type { JSX } from 'preact';
import type { Trace } from '../client/model.js';

export function TraceCard({ trace: { steps, timings } }: { trace: Trace }): JSX.Element {
  const { total = 0, ...stages } = timings;
  return (
    <details class="card">
      <summary>
        Trace <span class="small">{total} ms in the host</span>
      </summary>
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
    </details>
  );
}
