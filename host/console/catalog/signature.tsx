import type { JSX } from 'preact';
import type { ParameterSummary, ServiceDetail } from '../client/model.js';

interface Props {
  all: readonly ParameterSummary[];
  inputs: boolean;
  /** It scrolls if it is long. */
  isOuter?: boolean;
}

function Parameters({ all, inputs, isOuter }: Props): JSX.Element {
  return (
    <ul class="parameters" tabIndex={isOuter ? 0 : undefined}>
      {all.map(({ id, name, description, type, mandatory, advanced, nullable, secret, choices, parameters }) => (
        <li key={id}>
          <code>{id}</code>{' '}
          <span class="small">
            {[
              type.toLowerCase(),
              inputs && mandatory && 'required',
              nullable && 'may be null',
              secret && 'secret',
              advanced && 'advanced',
            ]
              .filter(Boolean)
              .join(' · ')}
          </span>
          {(name !== id || description) && (
            <p class="muted" dir="auto">
              {[name !== id && name, description].filter(Boolean).join(': ')}
            </p>
          )}
          {choices && <p class="muted">One of: {choices.map(({ value }) => value || '""').join(', ')}</p>}
          {parameters.length > 0 && <Parameters all={parameters} inputs={inputs} />}
        </li>
      ))}
    </ul>
  );
}

/** What a service takes and gives. */
export function Signature({ service: { inputs, outputs } }: { service: ServiceDetail }): JSX.Element {
  return (
    <div class="columns">
      {[inputs, outputs].map((all, index) => (
        <div>
          <h3>{index === 0 ? 'Inputs' : 'Outputs'}</h3>
          {all.length > 0 ? <Parameters all={all} inputs={index === 0} isOuter /> : <p class="muted">None.</p>}
        </div>
      ))}
    </div>
  );
}
