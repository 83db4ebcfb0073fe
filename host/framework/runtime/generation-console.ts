import { Console } from 'node:console';
import { Writable } from 'node:stream';
import type { Log } from '../../reporting/log.js';

type Level = 'debug' | 'info' | 'warn' | 'error';

const LEVELS: Readonly<Record<string, Level>> = { debug: 'debug', warn: 'warn', assert: 'warn', error: 'error' };

/** `console` as a bundle sees it: each call is one entry in its log. */
export function consoleFor(log: Log): Console {
  let level: Level = 'info';
  let printer: Console | undefined;
  const write = (text: string, _encoding: unknown, done: () => void): void => {
    log[level](text.replace(/\n$/, ''));
    done();
  };
  const methods = Object.keys(Console.prototype).map((name) => [
    name,
    (...args: unknown[]): void => {
      printer ??= new Console({ stdout: new Writable({ write, decodeStrings: false }), colorMode: false });
      level = LEVELS[name] ?? 'info';
      Reflect.apply(Reflect.get(printer, name) as () => void, printer, args);
    },
  ]);
  return { ...console, ...Object.fromEntries(methods) } as Console;
}
