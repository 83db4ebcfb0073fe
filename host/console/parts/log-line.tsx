import type { JSX } from 'preact';
import type { LogLine } from '../client/model.js';
import { Moment } from './moment.js';

const TONES: Record<string, string> = { warn: 'warn', error: 'bad' };
/** These are shown by themselves, or say whose line it is, as the page does already. */
const LEFT_OUT = ['time', 'level', 'msg', 'stack', 'bundle', 'serviceBundle', 'looseFile'];

export const fieldsText = (line: LogLine): string =>
  Object.entries(line)
    .filter(([key]) => !LEFT_OUT.includes(key))
    .map(([key, value]) => `${key}=${typeof value === 'string' ? value : JSON.stringify(value)}`)
    .join(' ');

export function LineOfLog({ line }: { line: LogLine }): JSX.Element {
  const { time, level, msg, stack } = line;
  return (
    <div class={TONES[level]}>
      <Moment at={time} /> <strong>{level}</strong> <bdi>{msg}</bdi> <span class="muted">{fieldsText(line)}</span>
      {typeof stack === 'string' && (
        <details>
          <summary>Stack</summary>
          {stack}
        </details>
      )}
    </div>
  );
}
