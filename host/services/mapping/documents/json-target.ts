import { MappingError } from '../values/mapping-error.js';
import { nameOfKey } from '../xpath/names.js';
import type { Condition, PlainPath, PlainStep } from '../xpath/plain-path.js';
import { JsonLiteral, parseJson, writeJson, type Json, type JsonObject } from '../values/json.js';
import { filtersOf, keyOf, type TargetNode, type TargetDocument } from './target.js';

function copy(value: Json): Json {
  if (Array.isArray(value)) return value.map(copy);
  return value instanceof Map ? new Map(Array.from(value, ([key, member]) => [key, copy(member)])) : value;
}

/** The key that a step means: as written, else the template's key that a source would read by that name. */
function keyIn(object: JsonObject, step: PlainStep): string {
  const exact = keyOf(step);
  if (exact !== undefined) return exact;
  const written = `${step.attribute ? '@' : ''}${step.prefix ? `${step.prefix}:` : ''}${step.name}`;
  if (object.has(written) || !written.includes('_')) return written;
  return [...object.keys()].find((key) => nameOfKey(key) === written) ?? written;
}

/** The filters that choose among an array's entries, which leaves out a `[@key='…']` that names the key. */
function entryFilters(step: PlainStep): ReturnType<typeof filtersOf> {
  return filtersOf(keyOf(step) === undefined ? step : { ...step, filters: step.filters.slice(1) });
}

function meets(value: Json | undefined, { steps: [step, ...rest], value: wanted }: Condition): boolean {
  if (Array.isArray(value))
    return value.some((entry) => meets(entry, { steps: step ? [step, ...rest] : [], value: wanted }));
  if (step === undefined) return (value instanceof JsonLiteral ? value.text : value) === wanted;
  return value instanceof Map && meets(value.get(keyIn(value, step)), { steps: rest, value: wanted });
}

/** What the places of one document share. */
interface Tree {
  readonly holder: Json[];
  /** For each array that a list has filled: the template's entry, which a further list starts from too. */
  readonly patterns: Map<Json[], Json>;
}

/** A member of an object, or an entry of an array. */
class Slot implements TargetNode {
  constructor(
    private readonly tree: Tree,
    private readonly owner: JsonObject | Json[],
    private readonly key: string | number,
  ) {}

  at({ up, steps }: PlainPath): Slot {
    return steps.reduce(
      (slot, step) => slot.member(step).entry(step),
      up > 0 ? new Slot(this.tree, this.tree.holder, 0) : this,
    );
  }

  write(text: string, literal?: string): void {
    this.value = literal === undefined ? text : new JsonLiteral(literal);
  }

  put(path: PlainPath, value: Json): void {
    const last = path.steps.at(-1);
    const { conditions, position } = last ? entryFilters(last) : { conditions: [] };
    // Unless it chooses an entry, the path means the member itself, even if the template has an array there.
    const choosesEntry = !last || conditions.length > 0 || position !== undefined;
    const slot = choosesEntry ? this.at(path) : this.at({ ...path, steps: path.steps.slice(0, -1) }).member(last);
    // At the top, `null` would mean that nothing has been written yet.
    slot.value = value === null && slot.owner === this.tree.holder ? new JsonLiteral('null') : value;
  }

  merge(path: PlainPath, members: JsonObject): void {
    const slot = this.at(path);
    slot.value = slot.value instanceof Map ? new Map([...slot.value, ...members]) : members;
  }

  openRow(): void {
    this.value ??= new Map();
  }

  holdsPattern({ up, steps }: PlainPath): boolean {
    let value: Json | undefined = up > 0 ? this.tree.holder[0] : this.value;
    for (const step of steps) {
      const object: Json | undefined = Array.isArray(value) ? value[0] : value;
      value = object instanceof Map ? object.get(keyIn(object, step)) : undefined;
    }
    return Array.isArray(value) && value[0] instanceof Map && !this.tree.patterns.has(value);
  }

  repeat({ up, steps }: PlainPath, count: number): TargetNode[] {
    const last = steps.at(-1);
    const parent = this.at({ up, steps: steps.slice(0, -1) });
    const slot = last ? parent.member(last) : parent;
    const { patterns } = this.tree;
    const present = slot.value;
    const array = Array.isArray(present) ? present : present instanceof Map && present.size > 0 ? [present] : [];
    if (!patterns.has(array)) patterns.set(array, array[0] instanceof Map ? (array.shift() ?? null) : null);
    slot.value = array;
    const conditions = last ? entryFilters(last).conditions : [];
    return Array.from({ length: count }, () => this.append(array, copy(patterns.get(array) ?? null), conditions));
  }

  private get value(): Json {
    return (Array.isArray(this.owner) ? this.owner[this.key as number] : this.owner.get(this.key as string)) ?? null;
  }

  private set value(value: Json) {
    if (Array.isArray(this.owner)) this.owner[this.key as number] = value;
    else this.owner.set(this.key as string, value);
  }

  /** The member that a step names, whole. The entries of an array that has no key are `item`, as in a source. */
  private member(step: PlainStep): Slot {
    const { value } = this;
    if (Array.isArray(value) && step.name === 'item') return this;
    if (value instanceof Map) return new Slot(this.tree, value, keyIn(value, step));
    if (value !== null && value !== '') {
      throw new MappingError(
        `"${step.name}" cannot go inside a JSON value that is no object.`,
        'Correct the targetRef.',
      );
    }
    this.value = new Map();
    return this.member(step);
  }

  /** The entry that a step's filters choose, if this holds an array or the step asks for one. */
  private entry(step: PlainStep): Slot {
    const { value } = this;
    if (step.filters.length === 0 && !Array.isArray(value)) return this;
    const { conditions, position } = entryFilters(step);
    const chosen = (entry: Json): boolean => conditions.every((condition) => meets(entry, condition));
    if (!Array.isArray(value) && (position ?? 1) === 1 && (value !== null || position === undefined) && chosen(value))
      return this;
    const array = Array.isArray(value) ? value : value === null ? [] : [value];
    this.value = array;
    const slots = array.flatMap((entry, index) => (chosen(entry) ? [new Slot(this.tree, array, index)] : []));
    while (slots.length < (position ?? 1)) slots.push(this.append(array, null, conditions));
    return slots[(position ?? 1) - 1] as Slot;
  }

  private append(array: Json[], entry: Json, conditions: readonly Condition[]): Slot {
    const slot = new Slot(this.tree, array, array.push(entry) - 1);
    for (const { steps, value } of conditions) slot.at({ up: 0, steps }).write(value);
    return slot;
  }
}

/** A JSON document that starts from `template`, which may be empty. Throws a `MappingError` if that is malformed. */
export function jsonTarget(template: string): TargetDocument {
  const holder = [template.trim() === '' ? null : parseJson(template)];
  return {
    top: new Slot({ holder, patterns: new Map() }, holder, 0),
    toString: () => writeJson(holder[0] ?? new Map()),
  };
}
