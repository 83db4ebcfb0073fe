import { instantOf, type Moment } from '../expressions/calendar.js';
import { evaluate } from '../expressions/evaluate.js';
import { comparable } from '../expressions/operators.js';
import { atomOf, cast, isTrue, single, string, textOf, type Item } from '../expressions/values.js';
import { at, Fault } from '../faults/fault.js';
import { labelOf, lineageOf, type Equality, type Formula, type InboundEvent, type Search } from '../model/model.js';
import type { Lookup } from '../store/table.js';
import { identityOf, storable } from '../model/cells.js';
import type { Event } from './event.js';
import { byTheClock, type Instance, type Occasion } from '../model/instance.js';
import { run } from './run.js';
import type { WorkingSet } from './working-set.js';

/** An event, as one subscription receives it. */
export interface Arrival extends Occasion {
  readonly subscription: InboundEvent;
}

const MOST_LOOKUPS = 10_000;

const onEvent = (formula: Formula, { now, event }: Occasion): readonly Item[] =>
  evaluate(formula, { now, event, read: () => undefined });

/** The subscriptions whose type and filter take the event. This needs no store. */
export function arrivalsOf(event: Event, subscriptions: readonly InboundEvent[], now: number): Arrival[] {
  const occasion = { ...byTheClock(now), event: event.root };
  return subscriptions.flatMap((subscription) => {
    const { extensionName, filter, creationTime } = subscription;
    const label = labelOf(subscription);
    if (extensionName !== undefined && extensionName !== event.extensionName) return [];
    if (filter && !at(`The filter of ${label}`, () => isTrue(onEvent(filter, occasion)))) return [];
    const time = at(`The creation time for ${label}`, () => {
      const given = creationTime ? single(onEvent(creationTime, occasion)) : string(event.creationTime);
      return given && textOf(given) !== '' ? instantOf(cast(given, 'dateTime') as Moment) : occasion.time;
    });
    return [{ ...occasion, time, subscription }];
  });
}

const inCorrelation = <T>({ subscription }: Arrival, work: () => T): T =>
  at(`The correlation of ${labelOf(subscription)}`, work);

const matches = ({ predicates }: Search, instance: Instance, arrival: Arrival): boolean =>
  inCorrelation(arrival, () => predicates.every((predicate) => isTrue(evaluate(predicate, instance.scope(arrival)))));

/** One for each combination of values, since a field may be repeated. */
function lookupsFor(equalities: readonly Equality[], arrival: Arrival): Lookup[] {
  let combinations: string[][] = [[]];
  for (const { column, value } of equalities) {
    const items = onEvent(value, arrival);
    if (combinations.length * items.length > MOST_LOOKUPS)
      throw new Fault(`the event names more than ${MOST_LOOKUPS} values to look up. Send it in parts.`);
    const identities = new Set(items.map((item) => storable(identityOf(comparable(atomOf(item), column.type)))));
    combinations = combinations.flatMap((start) => [...identities].map((identity) => [...start, identity]));
  }
  const columns = equalities.map(({ column }) => column);
  return combinations.map((identities) => ({ columns, identities }));
}

/** The oldest stored instances that match. Equalities narrow the search from the root down; the predicates decide. */
async function findStored(set: WorkingSet, search: Search, arrival: Arrival, most: number): Promise<Instance[]> {
  if (!inCorrelation(arrival, () => search.guards.every((guard) => isTrue(onEvent(guard, arrival))))) return [];
  let found: Instance[] | undefined;
  for (const context of lineageOf(search.context).reverse()) {
    const equalities = search.equalities.get(context);
    const isLast = context === search.context;
    if (!equalities && !found && !isLast) continue;
    const lookups = equalities ? inCorrelation(arrival, () => lookupsFor(equalities, arrival)) : [{}];
    const accept = (instance: Instance): boolean => !isLast || matches(search, instance, arrival);
    const batches: Instance[][] = [];
    for (const parent of found?.map(({ id }) => id) ?? [undefined])
      for (const lookup of lookups)
        batches.push(await set.find(context, { ...lookup, parent }, isLast ? most : Infinity, accept));
    found = [...new Set(batches.flat())].sort((a, b) => Number(a.id) - Number(b.id));
  }
  return found ?? [];
}

const findCreated = (set: WorkingSet, search: Search, arrival: Arrival): Instance[] =>
  set.created.filter((instance) => instance.context === search.context && matches(search, instance, arrival));

/** What a subscription matched before the event had any effect. */
async function correlate(set: WorkingSet, arrival: Arrival): Promise<{ instances: Instance[]; parents: Instance[] }> {
  const { instances: search, parents: parentSearch, whenNone, whenSeveral } = arrival.subscription;
  const instances = search ? await findStored(set, search, arrival, whenSeveral === 'deliverToAll' ? Infinity : 2) : [];
  const needsParent = parentSearch && instances.length === 0 && whenNone === 'createNewContext';
  return { instances, parents: needsParent ? await findStored(set, parentSearch, arrival, 2) : [] };
}

function create(set: WorkingSet, arrival: Arrival, storedParents: readonly Instance[]): Instance {
  const { subscription, now } = arrival;
  const { context, parents: search } = subscription;
  const parents = search ? [...storedParents, ...findCreated(set, search, arrival)] : [];
  if (search && parents.length !== 1) {
    throw new Fault(
      `${labelOf(subscription)}: a new ${context.id} needs exactly one live parent, and "parentCorrelation" ` +
        `matches ${parents.length === 0 ? 'no instance' : 'several instances'} of ${search.context.id}.`,
    );
  }
  return set.create(context, parents[0], now);
}

function recipientsOf(subscription: InboundEvent, found: readonly Instance[]): readonly Instance[] {
  const rule = found.length === 0 ? 'whenNone' : found.length === 1 ? 'whenOne' : 'whenSeveral';
  const choice = subscription[rule];
  if (choice !== 'raiseException')
    return choice === 'ignore' ? [] : choice === 'deliverToAny' ? found.slice(0, 1) : found;
  const count = { whenNone: 'no live instance', whenOne: 'one instance', whenSeveral: 'several instances' }[rule];
  throw new Fault(
    `${labelOf(subscription)}: the event matches ${count} of ${subscription.context.id}, and "${rule}" is ` +
      'raiseException. Check the values that it correlates by.',
  );
}

/** Applies an event to all that it reaches, and gives how many instances those are. The set is left to be saved. */
export async function deliver(set: WorkingSet, arrivals: readonly Arrival[]): Promise<number> {
  const correlated = [];
  for (const arrival of arrivals) correlated.push({ arrival, ...(await correlate(set, arrival)) });

  const reached = new Set<Instance>();
  const ending = new Map<Instance, Occasion>();
  for (const { arrival, instances, parents } of correlated) {
    const { subscription } = arrival;
    // An earlier subscription may have just made the instance that this one is about.
    const found =
      instances.length === 0 && subscription.instances ? findCreated(set, subscription.instances, arrival) : instances;
    const isNew = found.length === 0 && subscription.whenNone === 'createNewContext';
    for (const instance of isNew ? [create(set, arrival, parents)] : recipientsOf(subscription, found)) {
      reached.add(instance);
      for (const each of run(subscription, instance, arrival, isNew)) ending.set(each, arrival);
    }
  }
  for (const [instance, occasion] of ending) await set.end(instance, occasion);
  await set.endEvent();
  return reached.size;
}
