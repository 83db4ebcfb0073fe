import pino from 'pino';
import { logThrough, type Log } from './log.js';
import { StderrQueue } from './stderr-queue.js';

export type LogLevel = 'debug' | 'info' | 'warn' | 'error' | 'silent';

/** Where the log goes: a function that is given whole lines. */
export type LogSink = (lines: string) => void;

export interface HostLog extends Log {
  setLevel(level: LogLevel): void;
  flush(): void;
  /** How many of the lines so far were dropped, since stderr was not read. */
  dropped(): number;
  /** Writes the lines so far, and gives the reader of stderr up to `limitMs` to take them. */
  drain(limitMs: number): Promise<void>;
}

/** A line that follows a write to stderr this closely waits this long for others. */
const BUSY_MS = 5;
/** A write of this many characters is a sign of a flood of calls, in which lines wait longer. */
const FLOOD_LENGTH = 2048;
const FLOOD_MS = 25;
const COLOURS: Readonly<Record<string, number>> = { debug: 90, info: 32, warn: 33, error: 31 };
/** Callers choose some of the text, and must not be able to move the cursor or forge a line. */
const printable = (text: string): string => text.replace(/[^\P{Cc}\n]/gu, '?').replaceAll('\n', '\n    ');

function readable(line: string, coloured: boolean): string {
  const { level, time, msg, stack, ...fields } = JSON.parse(line) as Record<string, string>;
  const paint = (code: number | undefined, text: string): string => (coloured ? `\x1b[${code}m${text}\x1b[0m` : text);
  const pairs = Object.entries(fields).map(
    ([key, value]) => ` ${key}=${/^[\w.:/@-]+$/.test(value) ? value : JSON.stringify(value)}`,
  );
  const frames = String(stack)
    .split('\n')
    .filter((each) => /^\s+at /.test(each));
  const head = `${paint(90, new Date(time ?? 0).toTimeString().slice(0, 8))} ${paint(COLOURS[level ?? ''], (level ?? '').padEnd(5))}`;
  return `${head} ${printable(msg ?? '')}${paint(90, printable([pairs.join(''), ...frames.map((each) => each.trim())].join('\n')))}\n`;
}

function adapt(logger: pino.Logger, root: pino.Logger): Log {
  // A child of pino keeps the level that it was made with, so the root's is asked each time.
  return logThrough(
    (level, message, fields) => {
      if (!root.isLevelEnabled(level)) return;
      if (fields) logger[level](fields, String(message));
      else logger[level](String(message));
    },
    (fields) => adapt(logger.child(fields, { level: 'debug' }), root),
  );
}

/** The host's log: JSON lines, or readable ones when `sink` is absent and stderr is a terminal. */
export function createLog(level: LogLevel, sink?: LogSink, maxQueuedBytes = (): number => Infinity): HostLog {
  const onTerminal = !sink && process.stderr.isTTY;
  const coloured = onTerminal && !process.env.NO_COLOR;
  const stderr = new StderrQueue(maxQueuedBytes, (dropped) => {
    const remedy = 'Have its reader keep up, or raise limits.maxQueuedLogBytes.';
    root.error({ dropped }, `${dropped} lines of this log were dropped, since stderr was not read. ${remedy}`);
  });
  const write = sink ?? ((lines: string): void => stderr.write(lines));
  // Lines are written together, since under load a write for each call would cost more than the call.
  let pending = '';
  let writtenAt = -Infinity;
  let waitMs = BUSY_MS;
  const flush = (): void => {
    const lines = pending;
    pending = '';
    if (lines === '') return;
    writtenAt = performance.now();
    waitMs = lines.length < FLOOD_LENGTH ? BUSY_MS : FLOOD_MS;
    write(lines);
  };
  const flushSoon = (): void => {
    if (sink || performance.now() - writtenAt > BUSY_MS) setImmediate(flush);
    else setTimeout(flush, waitMs);
  };
  const root = pino(
    {
      level,
      base: undefined,
      timestamp: pino.stdTimeFunctions.isoTime,
      formatters: { level: (label) => ({ level: label }) },
      serializers: { error: pino.stdSerializers.err },
    },
    {
      write(line) {
        if (pending === '') flushSoon();
        pending += onTerminal ? readable(line, coloured) : line;
      },
    },
  );
  return {
    ...adapt(root, root),
    setLevel: (next) => (root.level = next),
    flush,
    dropped() {
      flush();
      return stderr.dropped;
    },
    drain(limitMs) {
      flush();
      return stderr.drain(limitMs);
    },
  };
}
