import { isKey, type Cause, type Step } from './model.js';

/** For each step, those that must come after it. */
type Successors = ReadonlyMap<Step, Set<Step>>;

const causalOrder = (steps: readonly Step[]): Successors =>
  new Map(steps.map((step) => [step, new Set(steps.filter(({ causes }) => causes.includes(step.target)))]));

/** Each step that can be reached from `first`, with the one before it on the way. */
function reach(first: Iterable<Step>, successors: Successors): Map<Step, Step | undefined> {
  const reached = new Map<Step, Step | undefined>([...first].map((step) => [step, undefined]));
  for (const step of reached.keys())
    for (const next of successors.get(step) ?? []) if (!reached.has(next)) reached.set(next, step);
  return reached;
}

/** Cycles of steps that cause each other. No step is in two of them. */
export function findCycles(steps: readonly Step[]): Step[][] {
  const successors = causalOrder(steps);
  const cycles: Step[][] = [];
  for (const step of steps) {
    const reached = reach(successors.get(step) ?? [], successors);
    if (!reached.has(step)) continue;
    const way: Step[] = [];
    for (let each = reached.get(step); each; each = reached.get(each)) way.unshift(each);
    cycles.push([step, ...way]);
    for (const member of [step, ...way]) successors.get(member)?.clear();
  }
  return cycles;
}

/** Keys come first. Actions read nothing, so each follows its cause at once. */
const urgency = ({ kind, target }: Step): number => (isKey(target) ? 0 : kind === 'actions' ? 1 : 2);

/**
 * The steps that `origin` can lead to, in the order in which they run. `all` is in the order of declaration, and has
 * no cycle. A step follows its causes and then, unless that would make a circle, the writers of what it reads.
 */
export function planFor(origin: Cause, all: readonly Step[]): Step[] {
  const happened = new Set<Cause>([origin]);
  const isCaused = ({ causes }: Step): boolean => causes.some((cause) => happened.has(cause));
  for (const cause of happened) for (const step of all) if (step.causes.includes(cause)) happened.add(step.target);
  const steps = all.filter(isCaused).sort((a, b) => urgency(a) - urgency(b));

  const successors = causalOrder(steps);
  const prefer = (wanted: (first: Step, second: Step) => boolean, declared: 'before' | 'after'): void => {
    steps.forEach((second, index) => {
      for (const first of declared === 'before' ? steps.slice(0, index) : steps.slice(index + 1))
        if (wanted(first, second) && !successors.get(first)?.has(second) && !reach([second], successors).has(first))
          successors.get(first)?.add(second);
    });
  };
  const feeds = (writer: Step, reader: Step): boolean =>
    writer.target !== reader.target && reader.reads.some((read) => read === writer.target);
  prefer(feeds, 'before');
  prefer(feeds, 'after');
  prefer((first, second) => first.kind === 'value' && first.target === second.target, 'before');

  const waiting = new Map(steps.map((step) => [step, 0]));
  const count = (after: Step, change: number): void => {
    for (const next of successors.get(after) ?? []) waiting.set(next, (waiting.get(next) ?? 0) + change);
  };
  for (const step of steps) count(step, 1);
  return steps.map(() => {
    const next = steps.find((step) => waiting.get(step) === 0);
    if (!next) throw new Error('The steps of a model cause each other.');
    waiting.delete(next);
    count(next, -1);
    return next;
  });
}
