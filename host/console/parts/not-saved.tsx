import type { JSX } from 'preact';
import { useLayoutEffect, useRef } from 'preact/hooks';
import type { Problem } from '../client/api.js';
import { useAction, type Action } from '../client/loading.js';
import type { Deployed, Replacement } from '../client/model.js';
import { ActionButton } from './forms.js';
import { Notice, ProblemNotice } from './notices.js';

const TONES: Record<string, string> = { '-': 'bad', '+': 'good' };

/** What the user has agreed to so far. */
interface Consent {
  replace?: string;
  allowBreaking?: true;
}

interface Saving extends Action<Deployed> {
  save: () => void;
  /** Saves again, with this added to what the user has agreed to. */
  agree: (consent: Consent) => void;
}

/** Saving something, which `key` stands for. When that changes, the last outcome is cleared. */
export function useSaving(key: string, send: (consent: Consent) => Promise<Deployed>): Saving {
  const action = useAction<Deployed>();
  const agreed = useRef<Consent>({});
  useLayoutEffect(action.clear, [key]);
  const saveWith = (consent: Consent): void => {
    agreed.current = consent;
    action.run(() => send(consent));
  };
  return { ...action, save: () => saveWith({}), agree: (more) => saveWith({ ...agreed.current, ...more }) };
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
  saving: Saving;
  fileName: string;
  verb?: 'saved' | 'deployed';
}

/** Why something was not saved, and a button to go ahead where that is the user's to decide. */
export function NotSaved({ saving, fileName, verb = 'saved' }: Props): JSX.Element | null {
  const { problem, busy, agree } = saving;
  if (!problem) return null;
  const { differences, version, detail, breakage } = problem as Problem & Partial<Replacement>;
  const button = (label: string, consent: Consent): JSX.Element => (
    <ActionButton busy={busy} onPress={() => agree(consent)}>
      {label}
    </ActionButton>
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
