import type { Logger } from '../../sdk/index.js';

/** The host's log. A child adds its fields to every line. */
export interface Log extends Logger {
  child(fields: Readonly<Record<string, unknown>>): Log;
}
