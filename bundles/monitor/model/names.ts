import { parseExpression, type PathStep } from '../expressions/syntax.js';
import { Fault, quote } from '../faults/fault.js';
import { isRecorded, lineageOf } from './model.js';
import type { Context, Element, Formula, InboundEvent, Recorded } from './model.js';

type Steps = readonly PathStep<Recorded>[];

/** An expression, and all that it names. */
export interface Linked {
  readonly formula: Formula;
  readonly reads: readonly Recorded[];
  readonly event: InboundEvent | undefined;
}

/** Finds the element that a path starts with, and how many steps that took. */
type Find = (names: readonly string[]) => readonly [Element, number];

const descendantsOf = (context: Context): Context[] =>
  context.children.flatMap((child) => [child, ...descendantsOf(child)]);

function unknown(name: string, context: Context): never {
  const ids = [...context.elements.keys()];
  const similar = ids.find((id) => id.toLowerCase() === name.toLowerCase());
  const remedy = similar
    ? `Did you mean "${similar}"?`
    : `It has: ${ids.slice(0, 30).join(', ')}. In an expression, text needs quotes of its own: "'text'".`;
  throw new Fault(`${quote(name)} is unknown in the context ${context.id}. ${remedy}`);
}

/** An element of `context`, or of a descendant: `Child/id`, or the id alone if only one descendant has it. */
function findBelow(context: Context, names: readonly string[], index = 0): readonly [Element, number] {
  const name = names[index];
  if (name === undefined) throw new Fault(`${context.id} is a context. Name one of its elements, as ${context.id}/ID.`);
  if (name === '..') throw new Fault('only a correlation may read an ancestor. Copy the value from the event instead.');
  const own = context.elements.get(name);
  if (own) return [own, index + 1];
  const below = descendantsOf(context);
  const inner = below.find(({ id }) => id === name);
  if (inner) return findBelow(inner, names, index + 1);
  const [found = unknown(name, context), other] = below.flatMap(({ elements }) => elements.get(name) ?? []);
  if (other) throw new Fault(`${quote(name)} is in several contexts. Say which, as ${found.context.id}/${name}.`);
  return [found, index + 1];
}

/** An element that a list of causes names. */
export function findCause(context: Context, path: string): Element {
  const names = path.split('/');
  const [element, used] = findBelow(context, names);
  if (used < names.length)
    throw new Fault(`${quote(path)} goes on after the element ${element.id}. Give its id alone.`);
  return element;
}

function link(text: string, find: Find): Linked {
  const [reads, events, faults] = [new Set<Recorded>(), new Set<InboundEvent>(), new Set<string>()];
  const resolve = (steps: Steps): Formula => {
    const names = steps.map(({ name }) => name);
    const [element, used] = find(names);
    const rest = steps.slice(used);
    if (steps.slice(0, used).some(({ predicates }) => predicates.length > 0) || names.includes('..', used))
      throw new Fault(`${quote(names.join('/'))} has a predicate on an element of the model, or ".." after one.`);
    if (element.kind === 'event') {
      events.add(element);
      const branch = rest[0]?.name ?? '*';
      if (['predefinedData', 'extendedData', '*'].includes(branch)) return { kind: 'path', from: 'event', steps: rest };
      throw new Fault(`an event has predefinedData and extendedData, and no ${quote(branch)} beside them.`);
    }
    if (!isRecorded(element)) throw new Fault(`the trigger ${element.id} has no value to read.`);
    if (rest.length > 0) throw new Fault(`the ${element.kind} ${element.id} has no parts. To divide, write "div".`);
    reads.add(element);
    return { kind: 'reference', to: element };
  };
  // YAML's own true and false are what a person writes for a Boolean.
  const formula = parseExpression<Recorded>(/^(?:true|false)$/.test(text) ? `${text}()` : text, (steps) => {
    try {
      return resolve(steps);
    } catch (error) {
      if (!(error instanceof Fault)) throw error;
      faults.add(error.message);
      return { kind: 'literal', items: [] };
    }
  });
  if (events.size > 1)
    faults.add(
      `it refers to the events ${[...events].map(({ id }) => id).join(' and ')}. Give each an expression of its own.`,
    );
  if (faults.size > 0) throw new Fault([...faults].join(' Also, '));
  return { formula, reads: [...reads], event: [...events][0] };
}

/** A value expression or a trigger's condition. */
export const linkWithin = (context: Context, text: string): Linked => link(text, (names) => findBelow(context, names));

export const linkDefault = (text: string): Formula =>
  link(text, ([name = '']) => {
    throw new Fault(
      `a default may not refer to elements, as ${quote(name)} does. Text needs quotes of its own: "'text'".`,
    );
  }).formula;

/** An expression of an inbound event. It sees that event and, if given, the context `about` and its ancestors. */
export function linkForEvent(event: InboundEvent, text: string, about?: Context): Formula {
  return link(text, (names) => {
    const [first = ''] = names;
    if (first === event.id) return [event, 1];
    if (!about) {
      if (first === 'predefinedData' || first === 'extendedData') return [event, 0];
      throw new Fault(`${quote(first)} cannot be read here. Only the event can, as ${event.id}/extendedData/NAME.`);
    }
    const up = names.findIndex((name) => name !== '..');
    const named = about.elements.has(first) ? undefined : lineageOf(about).find(({ id }) => id === first);
    const context = up === 0 ? (named ?? about) : lineageOf(event.context)[up];
    if (!context) throw new Fault(`${quote(names.join('/'))} names no element of an ancestor.`);
    const index = named ? 1 : up;
    const element = context.elements.get(names[index] ?? '') ?? unknown(names[index] ?? '', context);
    if (element.kind === 'event') throw new Fault(`it refers to the event ${element.id}, but is about ${event.id}.`);
    return [element, index + 1];
  }).formula;
}
