import type { JSX } from 'preact';
import { useLayoutEffect, useMemo, useRef, useState } from 'preact/hooks';
import { api, type Problem } from '../client/api.js';
import { useLoaded } from '../client/loading.js';
import type { LogLine, LogPage } from '../client/model.js';
import { useTicks } from '../client/ticks.js';
import { Input } from '../parts/forms.js';
import { fieldsText, LineOfLog } from '../parts/log-line.js';
import { ProblemNotice } from '../parts/notices.js';

const READ_EVERY_MS = 1000;
/** As many as the host keeps. */
const MOST_LINES = 1000;

interface Line {
  /** Its level, message and fields, for the filter. */
  readonly text: string;
  /** Made once, so that a new line does not draw the others again. */
  readonly drawn: JSX.Element;
}

let linesMade = 0;

const lineOf = (line: LogLine): Line => ({
  text: `${line.level} ${line.msg} ${fieldsText(line)}`.toLowerCase(),
  drawn: <LineOfLog key={linesMade++} line={line} />,
});

/** Each read asks for the lines after those that are kept. */
function useLines(name: string, isPaused: boolean): { lines?: Line[]; problem?: Problem } {
  const kept = useRef<{ lines?: Line[]; next: number }>({ next: 0 });
  const readOn = async (signal: AbortSignal): Promise<void> => {
    if (isPaused) return;
    const { lines = [], next } = kept.current;
    const page = await api<LogPage>(`bundles/${encodeURIComponent(name)}/logs`, {
      query: { after: String(next) },
      signal,
    });
    if (!signal.aborted)
      kept.current = { lines: [...lines, ...page.lines.map(lineOf)].slice(-MOST_LINES), next: page.next };
  };
  const { problem } = useLoaded(readOn, String(isPaused), useTicks(READ_EVERY_MS));
  return { lines: kept.current.lines, problem };
}

/** The log of a bundle or loose file as it is written. It follows the newest line, unless the user has scrolled up. */
export function Logs({ name }: { name: string }): JSX.Element {
  const [isPaused, setPaused] = useState(false);
  const [filter, setFilter] = useState('');
  const { lines, problem } = useLines(name, isPaused);
  const shown = useMemo(() => lines?.filter(({ text }) => text.includes(filter.toLowerCase())), [lines, filter]);
  const box = useRef<HTMLDivElement>(null);
  const { scrollHeight = 0, scrollTop = 0, clientHeight = 0 } = box.current ?? {};
  const wasAtEnd = scrollHeight - scrollTop - clientHeight < 8;
  useLayoutEffect(() => void (wasAtEnd && box.current?.scrollTo(0, box.current.scrollHeight)), [shown]);
  return (
    <section class="card" aria-label="Log">
      <div class="card-head">
        <h2>Log</h2>
        <Input type="search" aria-label="Filter the log" placeholder="Filter" value={filter} onText={setFilter} />
        <button type="button" class="compact" onClick={() => setPaused(!isPaused)}>
          {isPaused ? 'Resume' : 'Pause'}
        </button>
      </div>
      {problem && <ProblemNotice title="Cannot read the log" problem={problem} />}
      <div class="log" role="log" aria-live="off" aria-label="Lines of the log" tabIndex={0} ref={box}>
        {shown?.map(({ drawn }) => drawn)}
        {shown?.length === 0 && <p class="muted">{filter ? 'No line matches.' : 'No lines yet.'}</p>}
      </div>
    </section>
  );
}
