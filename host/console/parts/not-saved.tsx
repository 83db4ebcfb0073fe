import type { JSX } from 'preact';
import type { Problem } from '../client/api.js';
import { isRepeat } from '../client/loading.js';
import type { Replacement } from '../client/model.js';
import { Notice, ProblemNotice } from './notices.js';

const TONES: Record<string, string> = { '-': 'bad', '+': 'good' };

/** What the user has agreed to so far. */
export interface Consent {
  replace?: string;
  allowBreaking?: true;
}

function Difference({ location, lines }: Replacement['differences'][number]): JSX.Element {
  if (lines.length === 0) return <p>{location} has the same text already.</p>;
  return (
    <>
      <p>In {location}, the lines with − would be lost, and those with + added.</p>
      <pre class="difference" tabIndex={0} role="group" aria-label={`Difference in ${location}`}>
        {lines.map((line) => (
          <span class={TONES[line.charAt(0)]}>{line}</span>
        ))}
      </pre>
    </>
  );
}

interface Props {
  problem: Problem & Partial<Replacement>;
  fileName: string;
  verb?: 'saved' | 'deployed';
  onConsent: (consent: Consent) => void;
}

/** Why something was not saved, and a button to go ahead where that is the user's to decide. */
export function NotSaved({ problem, fileName, verb = 'saved', onConsent }: Props): JSX.Element {
  const { differences, version, detail, breakage } = problem;
  const button = (label: string, consent: Consent): JSX.Element => (
    <button type="button" onClick={(event) => isRepeat(event) || onConsent(consent)}>
      {label}
    </button>
  );
  if (differences) {
    return (
      <Notice tone="warn" title="This would replace a file">
        {differences.map((each) => (
          <Difference {...each} />
        ))}
        {button(`Replace ${fileName}`, { replace: version })}
      </Notice>
    );
  }
  return (
    <ProblemNotice title={`It was not ${verb}`} problem={{ ...problem, detail: breakage ?? detail }}>
      {breakage !== undefined && button('Go ahead, and break those callers', { allowBreaking: true })}
    </ProblemNotice>
  );
}
