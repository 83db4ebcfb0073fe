import { decodeText, SourceError } from 'plugbay/sdk';
import { initialCell } from './cells.js';
import { Fault, messageOf } from '../faults/fault.js';
import { declareModel } from './declare.js';
import { COUNTER_ACTIONS, lineageOf, STOPWATCH_ACTIONS } from './model.js';
import type {
  Action,
  Cause,
  Context,
  Counter,
  Element,
  InboundEvent,
  Metric,
  Model,
  Step,
  Stopwatch,
  Trigger,
} from './model.js';
import { findCause, linkDefault, linkForEvent, linkWithin, type Linked } from './names.js';
import { findCycles, planFor } from './plan.js';
import { searchFor } from './search.js';
import { Source, type SourceEntry } from './source.js';

const LARGEST_FILE = 1 << 20;

/** The second pass over a file: what each element refers to. */
class Linker {
  /** Each step, with the entry that declares it. */
  readonly steps = new Map<Step, SourceEntry>();
  readonly #sources = new Map<Trigger, readonly Cause[]>();

  /** Before any `link`, since an expression may stand under a trigger that is declared after it. */
  findSources(trigger: Trigger, entry: SourceEntry): void {
    const { context } = trigger;
    const named = entry.attemptEach('on', (name) => findCause(context, name));
    this.#sources.set(trigger, [...named, ...context.timers.filter((timer) => timer.trigger === trigger)]);
  }

  link(element: Element, entry: SourceEntry): void {
    if (element.kind === 'event') linkEvent(element, entry);
    else if (element.kind === 'metric') this.#linkMetric(element, entry);
    else if (element.kind === 'trigger') this.#linkTrigger(element, entry);
    else this.#linkActions(element, entry);
  }

  #linkTrigger(target: Trigger, entry: SourceEntry): void {
    const causes = this.#sources.get(target) ?? [];
    const condition = entry.attempt('condition', (text) => {
      const linked = linkWithin(target.context, text);
      this.#checkEvent(linked, target);
      checkReads(linked, target.context, causes);
      return linked;
    });
    const step = { target, causes, reads: condition?.reads ?? [], condition: condition?.formula };
    this.steps.set({ kind: 'trigger', ...step }, entry);
  }

  #linkMetric(target: Metric, entry: SourceEntry): void {
    entry.attempt('defaultValue', (text) => {
      target.defaultValue = linkDefault(text);
      // Tried now, so that a wrong default refuses the model and not each event.
      initialCell(target, Date.now());
    });
    for (const value of entry.entries('values')) {
      value.allowOnly(['expression', 'trigger']);
      if (!value.has('expression')) value.report('each of its "values" needs an "expression".');
      const trigger = value.attempt('trigger', (name) => {
        const found = findCause(target.context, name);
        if (found.kind === 'trigger') return found;
        throw new Fault(`${found.id} is no trigger. Declare a trigger with "on: [${found.id}]", and name that.`);
      });
      value.attempt('expression', (text) => {
        const linked = linkWithin(target.context, text);
        if (value.has('trigger') && !trigger) return;
        if (trigger) this.#checkEvent(linked, trigger);
        checkReads(linked, target.context, trigger ? [trigger] : []);
        const { formula, reads, event } = linked;
        const cause = trigger ?? event;
        const causes = cause ? [cause] : reads.filter((read) => read !== target);
        if (causes.length === 0) throw new Fault(NO_CAUSE);
        this.steps.set({ kind: 'value', target, causes, reads, formula }, value);
      });
    }
  }

  #linkActions(target: Counter | Stopwatch, entry: SourceEntry): void {
    const byCause = new Map<Cause, Set<Action>>();
    for (const action of target.kind === 'counter' ? COUNTER_ACTIONS : STOPWATCH_ACTIONS) {
      entry.attemptEach(action, (name) => {
        const cause = findCause(target.context, name);
        if (cause.kind !== 'trigger' && cause.kind !== 'event')
          throw new Fault(`${cause.id} is a ${cause.kind}. Name a trigger or an inbound event.`);
        byCause.set(cause, (byCause.get(cause) ?? new Set<Action>()).add(action));
      });
    }
    for (const [cause, actions] of byCause)
      this.steps.set({ kind: 'actions', target, causes: [cause], reads: [], actions: [...actions] }, entry);
  }

  #checkEvent({ event }: Linked, trigger: Trigger): void {
    if (!event) return;
    const drivers = new Set<Cause>([trigger]);
    for (const driver of drivers) {
      if (driver.kind === 'trigger') this.#sources.get(driver)?.forEach((source) => drivers.add(source));
      else if (driver !== event) {
        const other = driver.kind === 'timer' ? 'the clock' : driver.id;
        throw new Fault(
          `it reads the event ${event.id}, but ${other} drives the trigger ${trigger.id}. ` +
            `Use a trigger that ${event.id} alone drives, or keep the value in a metric.`,
        );
      }
    }
  }
}

const NO_CAUSE =
  'the expression has no possible cause, so it would never run. Give it a "trigger", refer to an event ' +
  'or to something that is updated, or make it the "defaultValue".';

/** A descendant has many instances, and only a cause within one of them says which to read. */
function checkReads({ reads }: Linked, own: Context, causes: readonly Cause[]): void {
  for (const { context, id } of reads) {
    if (context === own || (causes.length > 0 && causes.every((cause) => lineageOf(cause.context).includes(context))))
      continue;
    throw new Fault(
      `${context.id}/${id} belongs to a descendant, and can be read only under a trigger of ${context.id}.`,
    );
  }
}

function linkEvent(event: InboundEvent, entry: SourceEntry): void {
  const { context } = event;
  const creates = event.whenNone === 'createNewContext';
  event.filter = entry.attempt('filter', (text) => linkForEvent(event, text));
  event.creationTime = entry.attempt('creationTimePath', (text) => linkForEvent(event, text));
  event.parents = entry.attempt('parentCorrelation', (text) => {
    if (!context.parent) throw new Fault(`there is no parent to choose: ${context.id} is a root context. Remove it.`);
    return searchFor(context.parent, [linkForEvent(event, text, context.parent)]);
  });
  event.instances = entry.attempt('correlation', (text) =>
    searchFor(context, [...(event.parents?.predicates ?? []), linkForEvent(event, text, context)]),
  );
  if (!creates && !entry.has('correlation'))
    entry.report(`it needs a "correlation" to pick instances, such as KEY = ${event.id}/extendedData/id.`);
  if (creates && context.parent && !entry.has('parentCorrelation'))
    entry.report(`it creates a child, so it needs a "parentCorrelation" to pick the ${context.parent.id}.`);
}

function textOf(location: string, bytes: Uint8Array): string {
  if (bytes.length > LARGEST_FILE) throw new SourceError(location, undefined, `a model may be 1 MB at most. Split it.`);
  try {
    return decodeText(bytes);
  } catch (error) {
    throw new SourceError(location, undefined, `it cannot be read as text: ${messageOf(error)}`);
  }
}

/** Reads and checks a model. It throws a `SourceError`, or an `AggregateError` of them. */
export function readModel(location: string, bytes: Uint8Array): Model {
  const source = new Source(location, textOf(location, bytes));
  const { model, entries } = declareModel(source.root());
  const linker = new Linker();
  for (const [element, entry] of entries) if (element.kind === 'trigger') linker.findSources(element, entry);
  for (const [element, entry] of entries) linker.link(element, entry);

  const declared = [...linker.steps].map(([step, entry]) => ({ step, entry, offset: entry.offset }));
  const steps = declared.sort((a, b) => a.offset - b.offset).map(({ step }) => step);
  for (const cycle of findCycles(steps)) {
    const way = [...cycle, ...cycle.slice(0, 1)].map(({ target }) => target.id).join(' -> ');
    linker.steps.get(cycle[0] as Step)?.report(`it is in a cycle of updates: ${way}. Remove one of these causes.`);
  }

  // An element with an error of its own may be what a sound expression waits for, so it counts as a cause.
  const idle = new Set<Cause>(
    entries.flatMap(([element, entry]) => {
      const keys = element.kind === 'metric' ? ['values'] : element.kind === 'counter' ? COUNTER_ACTIONS : undefined;
      return keys && !keys.some((key) => entry.has(key)) ? [element] : [];
    }),
  );
  for (const { step, entry } of declared) {
    if (step.kind === 'actions' || step.causes.length === 0 || !step.causes.every((cause) => idle.has(cause))) continue;
    entry.report(step.kind === 'value' ? NO_CAUSE : 'nothing updates its sources, so it could never fire.');
  }
  source.check();

  for (const { events, timers } of model.contexts)
    for (const origin of [...events, ...timers]) origin.plan = planFor(origin, steps);
  return model;
}
