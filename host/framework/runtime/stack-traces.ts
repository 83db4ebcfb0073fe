import { SourceMap, type SourceMapPayload } from 'node:module';
import path from 'node:path';
import { messageOf } from '../../reporting/problems.js';
import { locate } from '../manifest/bundle-paths.js';
import type { CompiledBundle } from '../compile/compiled-bundle.js';

// A frame's file names the bundle, so that it can be blamed even when its source map has gone.
const FRAME = /plugbay-bundle\/([^/\s]+)\/(\d+)\.js:(\d+):(\d+)/g;

const scripts = new Map<number, WeakRef<Script>>();
const collected = new FinalizationRegistry<number>((id) => scripts.delete(id));
const culprits = new WeakMap<object, string>();
let lastId = 0;
let isHooked = false;

function mapFrames(stack: string): string {
  let mapped = stack;
  for (const [, , id, line, column] of stack.matchAll(FRAME)) {
    const script = scripts.get(Number(id))?.deref();
    const origin = script?.origin(Number(line), Number(column));
    if (script && origin) mapped = mapped.replace(`${script.filename}:${line}:${column}`, () => origin);
  }
  return mapped;
}

function topmostBundle(stack: string): string | undefined {
  const frames = stack.split('\n').filter((line) => /^\s+at /.test(line));
  const [first] = frames.join('\n').matchAll(FRAME);
  return first?.[1] === undefined ? undefined : decodeURIComponent(first[1]);
}

/** Makes `error.stack` itself show authors' lines, on top of whatever formats stacks already. */
function hookStackTraces(): void {
  if (isHooked) return;
  isHooked = true;
  // eslint-disable-next-line @typescript-eslint/unbound-method -- a plain function, or absent
  const format = Error.prepareStackTrace as typeof Error.prepareStackTrace | undefined;
  Error.prepareStackTrace = (error, frames): unknown => {
    // eslint-disable-next-line @typescript-eslint/no-base-to-string -- V8 gives each frame its text
    const plain = (): string => [Error.prototype.toString.call(error), ...frames].join('\n    at ');
    const stack: unknown = format ? format(error, frames) : plain();
    if (typeof stack !== 'string' || !stack.includes('plugbay-bundle/')) return stack;
    const culprit = topmostBundle(stack);
    if (culprit !== undefined) culprits.set(error, culprit);
    return mapFrames(stack);
  };
}

/**
 * A generation's script as stack traces know it. Only the generation's code holds it, so the source map lasts exactly
 * as long as that code can appear in a trace.
 */
export class Script {
  readonly filename: string;
  private readonly where: Pick<CompiledBundle, 'form' | 'location'>;
  private map: SourceMap | string;

  constructor({ name, form, location, sourceMap, packageRoot }: CompiledBundle) {
    const id = ++lastId;
    // Some packages look for their plug-ins from the file that called them, so it seems to lie beside node_modules.
    const folder = packageRoot === undefined ? '' : packageRoot + path.sep;
    this.filename = `${folder}plugbay-bundle/${encodeURIComponent(Buffer.from(name).toString())}/${id}.js`;
    this.where = { form, location };
    this.map = sourceMap;
    scripts.set(id, new WeakRef(this));
    collected.register(this, id);
    hookStackTraces();
  }

  origin(line: number, column: number): string | undefined {
    if (typeof this.map === 'string') this.map = new SourceMap(JSON.parse(this.map) as SourceMapPayload);
    const entry = this.map.findEntry(line - 1, column - 1);
    if (!('originalSource' in entry) || !entry.originalSource || entry.generatedLine !== line - 1) return undefined;
    return `${locate(this.where, entry.originalSource)}:${entry.originalLine + 1}:${entry.originalColumn + 1}`;
  }
}

function rawStack(error: unknown): string | undefined {
  try {
    const stack = (error as { stack?: unknown } | null | undefined)?.stack;
    return typeof stack === 'string' ? stack : undefined;
  } catch {
    return undefined;
  }
}

/** The stack of whatever was thrown, with bundles' frames as `location/file.ts:line:column`. */
export function stackOf(error: unknown): string {
  return mapFrames(rawStack(error) ?? messageOf(error));
}

/** The name of the bundle in the topmost bundle frame. */
export function bundleOf(error: unknown): string | undefined {
  // Reading the stack first is what makes V8 format it.
  const stack = rawStack(error);
  return stack === undefined ? undefined : (culprits.get(error as object) ?? topmostBundle(stack));
}
