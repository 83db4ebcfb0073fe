// Reads YAML so that nothing is taken for what it is not: every value is the text that was written, and has its line.
import { decodeText, didYouMean, EncodingError, SourceError } from 'plugbay/sdk';
import { isAlias, isMap, isScalar, isSeq, LineCounter, parseDocument, type Node, type Pair } from 'yaml';
import type { z } from 'zod';

const MOST_BYTES = 1 << 20;
const MOST_VALUES = 200_000;
/** A long text counts as several values, since aliases could repeat it without end. */
const CHARACTERS_PER_VALUE = 10;
const DEEPEST = 64;
const QUOTE = 'Put the whole value in double quotes.';
const LIKELY_SLIPS: readonly (readonly [RegExp, string])[] = [
  [/^```/m, 'Remove the lines of ``` around it.'],
  [/^ *\t/m, 'Indent with spaces, not with tabs.'],
  [/^ *\/[/*]/m, 'A comment starts with "#" here.'],
];
const KINDS: Readonly<Record<string, string>> = {
  object: 'a mapping',
  record: 'a mapping',
  array: 'a list',
  string: 'text',
};

interface Value {
  readonly line: number;
  readonly content: string | null | Value[] | Map<string, Value>;
  /** It has no quotes, and JSON would read it as a number or a boolean. */
  readonly isLiteral?: boolean;
}

function plainOf({ content }: Value): unknown {
  if (content instanceof Map) return Object.fromEntries(Array.from(content, ([key, each]) => [key, plainOf(each)]));
  return Array.isArray(content) ? content.map(plainOf) : content;
}

function jsonOf({ content, isLiteral }: Value): string {
  if (content instanceof Map)
    return `{${Array.from(content, ([key, each]) => `${JSON.stringify(key)}:${jsonOf(each)}`).join()}}`;
  if (Array.isArray(content)) return `[${content.map(jsonOf).join()}]`;
  return isLiteral ? String(content) : JSON.stringify(content);
}

const isOtherKind = (issues: readonly z.core.$ZodIssue[]): boolean =>
  issues.some(
    (issue) =>
      issue.path.length === 0 &&
      (issue.code === 'invalid_type' || (issue.code === 'invalid_union' && issue.errors.every(isOtherKind))),
  );

/** A place in a file, whether or not anything stands there. */
export class Place {
  constructor(
    readonly file: string,
    readonly line: number,
    private readonly value?: Value,
    private readonly path: readonly string[] = [],
  ) {}

  get exists(): boolean {
    return this.value !== undefined;
  }

  get plain(): unknown {
    return this.value && plainOf(this.value);
  }

  get json(): string {
    return this.value ? jsonOf(this.value) : '';
  }

  /** The keys of a mapping, in the order in which they are written. */
  get keys(): string[] {
    return this.value?.content instanceof Map ? [...this.value.content.keys()] : [];
  }

  child(key: PropertyKey): Place {
    const content = this.value?.content;
    const value =
      content instanceof Map ? content.get(String(key)) : Array.isArray(content) ? content[Number(key)] : undefined;
    return new Place(this.file, value?.line ?? this.line, value, [...this.path, String(key)]);
  }

  fail(reason: string): never {
    const where = this.path.slice(this.path.length > 1 && this.path[0] === 'services' ? 1 : 0).join('.');
    throw new SourceError(this.file, this.line, where ? `in ${where}, ${reason}` : reason);
  }

  /** Gives what `work` does, and blames this place for what it throws. */
  attempt<T>(work: () => T): T {
    try {
      return work();
    } catch (error) {
      if (error instanceof SourceError) throw error;
      return this.fail((error as Error).message);
    }
  }

  parse<Schema extends z.ZodType>(schema: Schema): z.output<Schema> {
    const { data, error } = schema.safeParse(this.plain, { error: knownKeys });
    return error ? this.explain(error.issues) : data;
  }

  private explain(issues: readonly z.core.$ZodIssue[]): never {
    // A misspelt key also makes the right one missing.
    const issue = issues.find(({ code }) => code === 'unrecognized_keys') ?? issues[0];
    if (!issue) return this.fail('the value is wrong.');
    const at = issue.path.reduce<Place>((outer, key) => outer.child(key), this);
    if (issue.code === 'unrecognized_keys') return at.child(issue.keys[0] ?? '').fail(issue.message);
    if (!at.exists) return at.fail('a value is missing. Add it.');
    if (at.plain === null)
      return at.fail(`the value is empty. Give one, or remove the key. If a text has a comma or a "#" in it: ${QUOTE}`);
    if (issue.code === 'invalid_type') return at.fail(`${KINDS[issue.expected] ?? issue.expected} is needed.`);
    if (issue.code === 'invalid_value') return at.fail(`the value must be one of: ${issue.values.join(', ')}.`);
    if (issue.code !== 'invalid_union') return at.fail(issue.message);
    const fitting = issue.errors.find((each) => !isOtherKind(each));
    return fitting ? at.explain(fitting) : at.fail(`the value is of the wrong kind. If it is meant as text: ${QUOTE}`);
  }
}

/** zod's issue for an unknown key does not say which are known, so its message is made while the schema is at hand. */
function knownKeys(issue: z.core.$ZodRawIssue): string | undefined {
  if (issue.code !== 'unrecognized_keys') return undefined;
  const known = Object.keys((issue.inst as z.ZodObject).shape);
  return `this key is unknown.${didYouMean(issue.keys[0] ?? '', known) || ` Use: ${known.join(', ')}.`}`;
}

function textOf(bytes: Uint8Array, file: string): string {
  if (bytes.length > MOST_BYTES) throw new SourceError(file, undefined, 'it is larger than 1 MB. Split it.');
  try {
    return decodeText(bytes).replace(/\r\n?/g, '\n');
  } catch (error) {
    throw error instanceof EncodingError
      ? new SourceError(file, error.line, `${error.fault}. Save it as UTF-8.`)
      : error;
  }
}

/** The top of a file. Throws a `SourceError` if it is not YAML, or could be read in more than one way. */
export function readYaml(bytes: Uint8Array, file: string): Place {
  const [text, lines] = [textOf(bytes, file), new LineCounter()];
  const document = parseDocument(text, { lineCounter: lines, prettyErrors: false, uniqueKeys: false });
  const refuse = (offset: number, reason: string): never => {
    throw new SourceError(file, lines.linePos(offset).line || 1, reason);
  };
  const hardSpace = /(?:^ *-?|:)\u00a0/m.exec(text);
  if (hardSpace)
    refuse(hardSpace.index, 'it has a no-break space, as text from a web page does. Replace it with a plain one.');
  for (const { pos, message, code } of document.errors) {
    const remedy = LIKELY_SLIPS.find(([pattern]) => pattern.test(text))?.[1] ?? `If it is an expression: ${QUOTE}`;
    refuse(
      pos[0],
      code === 'MULTIPLE_DOCS'
        ? 'it holds several documents. Give each a file.'
        : `this is not valid YAML: ${message}. ${remedy}`,
    );
  }

  const anchors = new Map<string, { value: Value; size: number }>();
  let count = 0;
  function entriesOf(pairs: readonly Pair[], offset: number, depth: number): Map<string, Value> {
    const entries = new Map<string, Value>();
    for (const { key, value } of pairs) {
      const start = (key as Node | null)?.range?.[0] ?? offset;
      const name = isScalar(key) ? (key.source ?? '') : refuse(start, `a key must be a name. ${QUOTE}`);
      count += Math.floor(name.length / CHARACTERS_PER_VALUE);
      if (entries.has(name)) refuse(start, `"${name}" is there twice. Keep one.`);
      entries.set(name, valueOf(value as Node | null, start, depth + 1));
    }
    return entries;
  }
  function valueOf(node: Node | null, offset: number, depth: number): Value {
    const [{ line }, before] = [lines.linePos(offset), count];
    const aliased = isAlias(node)
      ? (anchors.get(node.source) ?? refuse(offset, `*${node.source} refers to nothing. ${QUOTE}`))
      : undefined;
    count += aliased?.size ?? 1 + Math.floor((isScalar(node) ? (node.source ?? '').length : 0) / CHARACTERS_PER_VALUE);
    if (count > MOST_VALUES || depth > DEEPEST)
      refuse(
        offset,
        `it has more than ${MOST_VALUES} values with its aliases written out, or ${DEEPEST} levels. Split it.`,
      );
    if (aliased) return { ...aliased.value, line };
    // To YAML, "!inputs.done" is a tag on an empty value.
    if (node?.tag) refuse(offset, `a value that starts with "!" is a tag to YAML. ${QUOTE}`);
    let value: Value = { line, content: null };
    if (isMap(node)) value = { line, content: entriesOf(node.items, offset, depth) };
    if (isSeq(node))
      value = {
        line,
        content: (node.items as Node[]).map((each) => valueOf(each, each.range?.[0] ?? offset, depth + 1)),
      };
    if (isScalar(node) && node.value !== null) {
      const content = node.source ?? '';
      value = {
        line,
        content,
        isLiteral: node.type === 'PLAIN' && /^(?:true|false|-?(?:0|[1-9]\d*)(?:\.\d+)?)$/.test(content),
      };
    }
    if (node?.anchor) anchors.set(node.anchor, { value, size: count - before });
    return value;
  }
  const top = valueOf(document.contents, 0, 0);
  if (!(top.content instanceof Map)) refuse(0, 'it must be a mapping, which starts with "services:".');
  return new Place(file, 1, top);
}
