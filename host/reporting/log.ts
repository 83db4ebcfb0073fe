import type { Logger } from '../../sdk/index.js';

/** The host's log. A child adds its fields to every line. */
export interface Log extends Logger {
  child(fields: Readonly<Record<string, unknown>>): Log;
}

type Level = 'debug' | 'info' | 'warn' | 'error';

/** A log that hands each line to `write`. */
export const logThrough = (
  write: (level: Level, ...line: Parameters<Log['info']>) => void,
  child: Log['child'],
): Log => {
  const at = (level: Level): Log['info'] => write.bind(undefined, level);
  return { debug: at('debug'), info: at('info'), warn: at('warn'), error: at('error'), child };
};
