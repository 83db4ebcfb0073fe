import type { ComponentChildren, JSX } from 'preact';
import { useEffect, useState } from 'preact/hooks';
import type { Problem } from '../client/api.js';
import { signsOfLife } from '../client/events.js';
import { href } from '../client/route.js';
import { isMember } from '../client/user.js';

type Tone = 'good' | 'warn' | 'bad' | 'plain';

const STATES_BY_TONE: [Tone, string[]][] = [
  ['good', ['active', 'available', 'satisfied', 'running', 'granted', 'confined']],
  ['warn', ['waiting', 'unavailable', 'rejected', 'breaker open', 'trusted']],
  ['bad', ['failed', 'failing', 'missing', 'unmet', 'problem']],
];

export const toneOf = (state: string): Tone => STATES_BY_TONE.find(([, all]) => all.includes(state))?.[0] ?? 'plain';

export function Badge({ state }: { state: string }): JSX.Element {
  return <span class={`badge ${toneOf(state)}`}>{state}</span>;
}

interface Words {
  title: string;
  children?: ComponentChildren;
}

/** `text` is a paragraph, or several. */
export function Notice({
  tone,
  title,
  text = [],
  children,
}: Words & { tone: Tone; text?: string | readonly string[] }): JSX.Element {
  return (
    <div class={`notice ${tone}`} role={tone === 'bad' ? 'alert' : 'status'}>
      <strong>{title}</strong>
      {[text].flat().map((paragraph) => (
        <p>{paragraph}</p>
      ))}
      {children}
    </div>
  );
}

export function RequestLink({ id }: { id: string }): JSX.Element {
  return (
    <span>
      request{' '}
      {isMember.value ? (
        <a href={href('health', id)}>
          <code>{id}</code>
        </a>
      ) : (
        <code>{id}</code>
      )}
    </span>
  );
}

/** The problems of a host that did not answer, and has been heard from since. */
const outdated = new WeakSet<Problem>();

function useIsOutdated(problem: Problem): boolean {
  const [, show] = useState<Problem>();
  useEffect(() => {
    if (problem.code !== 'UNREACHABLE') return undefined;
    return signsOfLife.watch(() => show(outdated.add(problem) && problem));
  }, [problem]);
  return outdated.has(problem);
}

export function ProblemNotice({ title, problem, children }: Words & { problem: Problem }): JSX.Element {
  const isOutdated = useIsOutdated(problem);
  const text = isOutdated ? 'The host did not answer then. It answers again now.' : problem.detail;
  return (
    <Notice tone={isOutdated ? 'plain' : 'bad'} title={title} text={text}>
      {problem.requestId && (
        <p class="small">
          <code>{problem.code}</code> · <RequestLink id={problem.requestId} />
        </p>
      )}
      {children}
    </Notice>
  );
}

/** Shown in place of data that has not come: a loading notice, or why loading failed. */
export function Pending({ what, of }: { what: string; of: { problem?: Problem; reload: () => void } }): JSX.Element {
  if (!of.problem) return <p class="loading">Loading {what}…</p>;
  return (
    <ProblemNotice title={`Cannot show ${what}`} problem={of.problem}>
      <button type="button" onClick={of.reload}>
        Try again
      </button>
    </ProblemNotice>
  );
}

export function Empty({ title, children }: Words): JSX.Element {
  return (
    <div class="empty">
      <strong>{title}</strong>
      {children}
    </div>
  );
}

export const counted = (count: number, noun: string): string =>
  `${count.toLocaleString('en')} ${noun}${count === 1 ? '' : 's'}`;

export const callsInWords = ({ calls, failures }: { calls: number; failures: number }): string =>
  `${counted(calls, 'call')}${failures > 0 ? `, ${failures.toLocaleString('en')} failed` : ''}`;
