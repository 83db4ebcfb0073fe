import { SourceError } from 'plugbay/sdk';
import { isNode, LineCounter, parseDocument, visit, type Document } from 'yaml';
import { Fault, messageOf, quote } from '../faults/fault.js';

type Path = readonly (string | number)[];

const MOST_ERRORS_SHOWN = 100;
const REFUSED = new Map([
  ['outboundEvents', 'Outbound events are not supported.'],
  ['eventSequenceIDPath', 'Events are processed in the order of their arrival, and cannot be reordered.'],
  ['kpis', 'KPIs are not supported.'],
  ['cubes', 'Cubes are not supported.'],
]);

const LIKELY_SLIPS: readonly (readonly [RegExp, string])[] = [
  [/^```/m, ' Remove the lines of ``` around the model.'],
  [/^[ \t]*\/[/*]/m, ' A comment starts with "#" here, not with "//" or "/*".'],
  [/(?:^ *|:)\u00a0/m, ' The file has no-break spaces, as text from a web page does. Replace them with plain ones.'],
];

const isMapping = (value: unknown): value is Record<string, unknown> =>
  typeof value === 'object' && value !== null && !Array.isArray(value);

/** A model's file, and the errors found in it so far. */
export class Source {
  readonly #errors: { line: number; text: string }[] = [];
  readonly #lines = new LineCounter();
  readonly #document: Document;

  constructor(
    private readonly location: string,
    private readonly text: string,
  ) {
    // JSON is YAML too. A lone CR ends a line, as it does in the editors that write it.
    const options = { lineCounter: this.#lines, prettyErrors: false, merge: true };
    this.#document = parseDocument(text.replace(/\r\n?/g, '\n'), options);
  }

  get errorCount(): number {
    return this.#errors.length;
  }

  /** Throws if the file is no YAML or JSON, since nothing more can be said of it then. */
  root(): SourceEntry {
    // Those after the first are mostly its echoes.
    for (const { pos, message, code } of this.#document.errors.slice(0, 1)) {
      const cause = code === 'MULTIPLE_DOCS' ? 'It holds several documents. Give each model a file' : message;
      const hint = LIKELY_SLIPS.find(([pattern]) => pattern.test(this.text))?.[1] ?? '';
      const text = `this is not valid YAML or JSON: ${cause}.${hint}`;
      this.#errors.push({ line: this.#lines.linePos(pos[0]).line, text });
    }
    this.check();
    visit(this.#document, {
      Scalar(_, node) {
        // A number keeps its digits, as a float would not.
        if (typeof node.value === 'number') node.value = node.source;
      },
    });
    let value: unknown;
    try {
      value = this.#document.toJS();
    } catch (error) {
      this.report([], `this is not valid YAML: ${messageOf(error)}.`);
    }
    if (this.errorCount === 0 && !isMapping(value)) this.report([], 'a model is a mapping, with "id" and "contexts".');
    this.check();
    return new SourceEntry(this, [], value as Record<string, unknown>);
  }

  report(path: Path, text: string): void {
    this.#errors.push({ line: this.#lines.linePos(this.offsetOf(path)).line, text });
  }

  offsetOf(path: Path): number {
    const node: unknown = this.#document.getIn(path, true);
    if (isNode(node) && node.range) return node.range[0];
    return path.length > 0 ? this.offsetOf(path.slice(0, -1)) : 0;
  }

  /** Throws all the errors as one. */
  check(): void {
    if (this.errorCount === 0) return;
    const sorted = this.#errors.toSorted((a, b) => a.line - b.line);
    const { location } = this;
    const shown = sorted
      .slice(0, MOST_ERRORS_SHOWN)
      .map(({ line, text }) => new SourceError(location, line || 1, text));
    const more = sorted.length - shown.length;
    if (more > 0) shown.push(new SourceError(location, undefined, `there are ${more} more errors.`));
    throw new AggregateError(shown, shown.map(({ message }) => message).join('\n'));
  }
}

/** One mapping in the file. A wrong value is reported and then read as absent, so that checking can go on. */
export class SourceEntry {
  /** Names it in messages. */
  label = 'the model';

  constructor(
    private readonly source: Source,
    private readonly path: Path,
    private readonly values: Readonly<Record<string, unknown>>,
  ) {}

  get offset(): number {
    return this.source.offsetOf(this.path);
  }

  has(key: string): boolean {
    const value = this.values[key];
    return Array.isArray(value) ? value.length > 0 : value != null;
  }

  report(text: string, key?: string): undefined {
    this.source.report(key === undefined ? this.path : [...this.path, key], `${this.label}: ${text}`);
    return undefined;
  }

  /** Gives the text under `key` to `read`, and reports a `Fault` that it throws. */
  attempt<T>(key: string, read: (text: string) => T): T | undefined {
    const text = this.text(key);
    return text === undefined ? undefined : this.#guard(key, () => read(text));
  }

  /** The same for a list of names. One name may stand without a list. */
  attemptEach<T>(key: string, read: (name: string) => T): T[] {
    return [this.values[key] ?? []].flat().flatMap((name: unknown) => {
      if (typeof name !== 'string') return this.report(`"${key}" must be a list of ids.`, key) ?? [];
      return this.#guard(key, () => [read(name.trim())]) ?? [];
    });
  }

  allowOnly(keys: readonly string[]): void {
    for (const key of Object.keys(this.values)) {
      if (keys.includes(key)) continue;
      const similar = keys.find((each) => each.toLowerCase().includes(key.toLowerCase()));
      const remedy = similar ? `Did you mean "${similar}"?` : `Use: ${keys.join(', ')}.`;
      const refusal = REFUSED.get(key);
      this.report(
        refusal ? `"${key}" is refused. ${refusal} Remove it.` : `${quote(key)} is unknown here. ${remedy}`,
        key,
      );
    }
  }

  text(key: string): string | undefined {
    const value = this.values[key] ?? undefined;
    if (value === undefined || typeof value === 'string') return value;
    return typeof value === 'boolean' ? String(value) : this.report(`"${key}" must be text. Put it in quotes.`, key);
  }

  flag(key: string): boolean {
    return this.choice(key, ['false', 'true']) === 'true';
  }

  choice<const T extends string>(key: string, choices: readonly T[]): T | undefined {
    return this.attempt(key, (text) => {
      if (choices.includes(text.trim() as T)) return text.trim() as T;
      throw new Fault(`${quote(text)} is not supported. Use one of: ${choices.join(', ')}.`);
    });
  }

  entries(key: string): SourceEntry[] {
    const list = this.values[key] ?? [];
    if (!Array.isArray(list)) return this.report(`"${key}" must be a list.`, key) ?? [];
    return list.flatMap((value: unknown, index) => {
      if (!isMapping(value)) return this.report(`item ${index + 1} of "${key}" must be a mapping.`, key) ?? [];
      return Object.assign(new SourceEntry(this.source, [...this.path, key, index], value), { label: this.label });
    });
  }

  #guard<T>(key: string, work: () => T): T | undefined {
    try {
      return work();
    } catch (error) {
      if (error instanceof Fault) return this.report(`in "${key}", ${error.message}`, key);
      throw error;
    }
  }
}
