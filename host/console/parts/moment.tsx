import type { JSX } from 'preact';

const FORMATS = {
  full: new Intl.DateTimeFormat(undefined, { dateStyle: 'medium', timeStyle: 'medium' }),
  minute: new Intl.DateTimeFormat(undefined, { timeStyle: 'short' }),
};

export const timeText = (at: string, form: keyof typeof FORMATS = 'full'): string => FORMATS[form].format(new Date(at));

/** An instant, in the user's own time zone and spelling. */
export function Moment({ at }: { at: string }): JSX.Element {
  return (
    <time dateTime={at} title={at}>
      {timeText(at)}
    </time>
  );
}
