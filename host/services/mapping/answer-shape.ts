// Refs find nothing in an answer of another shape, and that would pass for empty outputs. A mapping with `expect` has
// its answer compared with what its children read.
import { keyOf } from './documents/target.js';
import type { Rule } from './rules.js';
import type { Json, JsonObject } from './values/json.js';
import { MappingError, shortened } from './values/mapping-error.js';
import { toPlainPath, type PlainStep } from './xpath/plain-path.js';

/** What mappings read at one place of a document. */
export interface Shape {
  readonly members: Map<string, Shape>;
  /** It is read as a list, whose entries have this shape. */
  rows?: Shape;
  /** It is read as one text, as a whole JSON value, or for the members that nothing else reads. */
  takes?: 'text' | 'whole' | 'rest';
  /** The keys that no output may have, or `*` for all that nothing reads. */
  hidden?: Set<string>;
  /** At the top: an output gets all that nothing else reads. */
  keepsOthers?: boolean;
}

const LONGEST_WORDS = 300;
const MOST_KEYS_SHOWN = 5;

/** The keys that a rule's ref leads through, if it is a plain path from its parent's node. */
export function keysOf({ source, ref }: Rule): string[] | undefined {
  const path = ref && !source ? toPlainPath(ref.expression, ref.namespaces) : undefined;
  const nameOf = ({ attribute, namespace, name }: PlainStep): string =>
    `${attribute ? '@' : ''}${namespace ? `{${namespace}}` : ''}${name}`;
  return path?.up === 0 ? path.steps.map((step) => keyOf(step) ?? nameOf(step)) : undefined;
}

/** What `rules` read from their parent's node. */
export function shapeOf(rules: readonly Rule[], top: Shape = { members: new Map() }): Shape {
  for (const rule of rules) {
    if (rule.gathers === 'others') top.keepsOthers = true;
    const keys = rule.gathers === 'others' ? undefined : keysOf(rule);
    const hidden = rule.when === 'never' ? keys?.pop() : undefined;
    const place = keys?.reduce<Shape>((outer, key) => {
      const inner = outer.members.get(key) ?? { members: new Map() };
      outer.members.set(key, inner);
      return inner;
    }, top);
    if (!place) continue;
    const isWhole = rule.carriesJson || rule.carriesMarkup;
    if (hidden !== undefined) (place.hidden ??= new Set()).add(hidden);
    else if (rule.children.length === 0) place.takes = rule.gathers ? 'rest' : isWhole ? 'whole' : 'text';
    else if (rule.ownsTarget) place.rows = shapeOf(rule.children, place.rows);
    else shapeOf(rule.children, place);
  }
  return top;
}

/** What of a value nothing reads, each part in its place. A row with no such part is `{}`. */
export function unread(value: Json, shape: Shape): Json | undefined {
  const { members, takes, hidden } = shape;
  if (takes === 'text' || takes === 'whole') return undefined;
  if (Array.isArray(value)) {
    const row = shape.rows ?? members.get('item')?.rows;
    const entries = row ? value.map((entry) => unread(entry, row)) : [];
    return entries.some(Boolean) ? entries.map((entry) => entry ?? new Map()) : undefined;
  }
  if (shape.rows) return unread(value, shape.rows);
  let left: JsonObject | undefined;
  for (const [key, member] of value instanceof Map ? value : []) {
    const inner = members.get(key);
    const part = inner ? unread(member, inner) : takes || hidden?.has('*') || hidden?.has(key) ? undefined : member;
    if (part !== undefined) (left ??= new Map()).set(key, part);
  }
  return left;
}

const kindOf = (value: Json): string =>
  Array.isArray(value) ? 'an array' : value instanceof Map ? 'an object' : value === null ? 'null' : 'a plain value';
const isEmpty = (value: Json): boolean =>
  value === null ||
  value === '' ||
  (Array.isArray(value) ? value.length === 0 : value instanceof Map && value.size === 0);
const listed = (keys: Iterable<string>): string =>
  [...keys]
    .slice(0, MOST_KEYS_SHOWN)
    .map((key) => JSON.stringify(key.slice(0, 40)))
    .join(', ');
const isKnown = (object: JsonObject, { members }: Shape): boolean => [...object.keys()].some((key) => members.has(key));

function refuse(fault: string): never {
  throw new MappingError(
    `the answer ${fault}`,
    'A trace shows it. If it is right, correct the document or the sample.',
  );
}

const mismatch = (value: Json, wanted: string, path: string): never =>
  refuse(`has ${kindOf(value)} ${path === '' ? 'at its top' : `at "${path}"`}, where ${wanted} is expected.`);

function checkRows(value: Json, row: Shape, path: string, top: Shape): void {
  const entries = Array.isArray(value) ? value : [value];
  // One row alone is often sent without its brackets, and nothing of it is lost.
  const isOneRow = value instanceof Map ? isKnown(value, row) : row.takes === 'text' && value !== '';
  if (!Array.isArray(value) && !isOneRow) mismatch(value, 'an array', path);
  for (const entry of entries) if (!(row.takes === 'text' && Array.isArray(entry))) check(entry, row, `${path}[]`, top);
  // Inside an answer that is known by its other keys, rows of undeclared keys lose nothing.
  if (top.keepsOthers && path !== '' && !row.hidden?.has('*')) return;
  const filled = row.takes ? [] : entries.filter((entry) => entry instanceof Map && entry.size > 0);
  if (filled.length > 0 && !filled.some((entry) => isKnown(entry as JsonObject, row)))
    refuse(`has rows at "${path}[]" with none of the keys that are expected, such as ${listed(row.members.keys())}.`);
}

function check(value: Json, shape: Shape, path: string, top: Shape): void {
  const { members, rows, takes } = shape;
  if (value === null || takes === 'whole') return;
  if (rows) return checkRows(value, rows, path, top);
  if (takes === 'text') {
    // Only its first entry would be read.
    if (Array.isArray(value) && value.length > 0) mismatch(value, 'one value', path);
  } else if (value instanceof Map) {
    for (const [key, inner] of members) check(value.get(key) ?? null, inner, path === '' ? key : `${path}.${key}`, top);
  } else {
    const keyless = Array.isArray(value) ? members.get('item')?.rows : undefined;
    if (keyless) checkRows(value, keyless, path, top);
    else if (!isEmpty(value)) mismatch(value, 'an object', path);
  }
}

function wordsOf(error: Json | undefined): string {
  if (Array.isArray(error)) return wordsOf(error[0]);
  if (error instanceof Map) return wordsOf(error.get('message'));
  return typeof error === 'string' ? `: ${shortened(error, LONGEST_WORDS)}` : '';
}

/** Throws a `MappingError` unless `shape` reads the answer without loss. With `needsKeys`, it must not be empty. */
export function checkAnswer(answer: Json, shape: Shape, needsKeys: boolean): void {
  const { members, takes } = shape;
  if (takes === 'whole') return;
  if (answer instanceof Map) {
    const known = isKnown(answer, shape);
    const error = ['error', 'errors'].find((key) => {
      const value = answer.get(key) ?? null;
      const isFalse =
        typeof value === 'object' && value !== null && 'text' in value && /^(?:false|0)$/.test(value.text);
      return !members.has(key) && !isEmpty(value) && !isFalse;
    });
    if (error !== undefined && !(takes === 'rest' && known))
      throw new MappingError(`the answer has a good status, but reports an error${wordsOf(answer.get(error)) || '.'}`);
    if (!known && members.size > 0 && (needsKeys || (answer.size > 0 && takes !== 'rest'))) {
      if (members.size === 1 && members.get('item')?.rows) mismatch(answer, 'an array', '');
      const has = answer.size > 0 ? ` It has ${listed(answer.keys())}.` : '';
      refuse(`has none of the keys that are expected, such as ${listed(members.keys())}.${has}`);
    }
  } else if (needsKeys && members.size > 0 && !members.get('item')?.rows) {
    mismatch(answer, 'an object', '');
  }
  if (takes !== 'text') check(answer, shape, '', shape);
}
