import { DAY, instantOf, type Duration, type Moment } from '../expressions/calendar.js';
import { fromText, VALUE_TYPES } from '../expressions/values.js';
import { Fault, quote } from '../faults/fault.js';
import { COUNTER_ACTIONS, isKey, isRecorded, lineageOf, STOPWATCH_ACTIONS } from './model.js';
import type { Context, Element, InboundEvent, Metric, Model, Timer, Trigger } from './model.js';
import type { SourceEntry } from './source.js';

/** A model whose elements exist but do not yet refer to each other, with the entry that declares each. */
export interface Declared {
  readonly model: Model;
  readonly entries: readonly (readonly [Element, SourceEntry])[];
}

type Identity = { id: string; name: string; description: string };
type Member = Identity & { context: Context };

const DEEPEST = 16;
const ID_START = /^[\p{L}_]/u;
const NOT_IN_ID = /[^\p{L}\p{M}\p{Nd}_.-]/gu;
const TIMER_FORMS = ['every', 'at', 'daily'] as const;
const COLUMN_KEYS = ['hidden', 'isSortable'];

function identify(entry: SourceEntry, noun: string, keys: readonly string[], within?: Context): Identity {
  const [written, name] = [entry.text('id'), entry.text('name')];
  const derived = (name ?? '').replace(NOT_IN_ID, '_');
  const id = written ?? (derived === '' || ID_START.test(derived) ? derived : `_${derived}`);
  entry.label = `${noun} ${quote(id)}${within ? ` of ${within.id}` : ''}`;
  if (id === '') entry.report('it needs an "id", or a "name" to make one from.');
  else if (!ID_START.test(id) || id.search(NOT_IN_ID) >= 0)
    entry.report('an id starts with a letter or "_", and goes on with letters, digits, "_", "-" and ".".', 'id');
  if ([...(name ?? id)].length > 256) entry.report('its name is longer than 256 characters. Shorten it.', 'name');
  const description = entry.text('description') ?? '';
  entry.allowOnly(['id', 'name', 'description', ...keys]);
  return { id, name: name || id, description };
}

const columnFlags = (entry: SourceEntry): { hidden: boolean; isSortable: boolean } => ({
  hidden: entry.flag('hidden'),
  isSortable: entry.flag('isSortable'),
});

function toLength(text: string): number {
  if (/^[1-9]\d{0,8}$/.test(text)) return Number(text);
  throw new Fault(`${quote(text)} is not a whole number above 0.`);
}

function toDecimals(text: string): number {
  if (/^1?\d$/.test(text)) return Number(text);
  throw new Fault(`${quote(text)} is not a whole number from 0 to 19.`);
}

function shownAs(entry: SourceEntry): Metric['shown'] {
  const choices = entry.entries('choices').map((each) => {
    each.label = `a choice of ${entry.label}`;
    each.allowOnly(['value', 'name']);
    if (!each.has('value')) each.report('it needs a "value".');
    return { value: each.text('value') ?? '', name: { en: each.text('name') ?? '' } };
  });
  return {
    decimals: entry.attempt('decimals', toDecimals),
    unit: entry.text('unit')?.trim() || undefined,
    choices: choices.length > 0 ? choices : undefined,
  };
}

function declareMetric(entry: SourceEntry, member: Member): Metric {
  const type = entry.choice('type', VALUE_TYPES) ?? 'string';
  const valueRequired = entry.flag('valueRequired');
  entry.flag('isMultiByte');
  if (!entry.has('type')) entry.report(`it needs a "type": ${VALUE_TYPES.join(', ')}.`);
  if (!entry.has('defaultValue')) {
    if (valueRequired) entry.report('"valueRequired" needs a "defaultValue".', 'valueRequired');
    else if (!entry.has('values')) entry.report('it needs a "defaultValue", or an expression under "values".');
  }
  const maxStringLength = (type === 'string' ? entry.attempt('maxStringLength', toLength) : undefined) ?? 256;
  const isPartOfKey = entry.flag('isPartOfKey');
  return {
    kind: 'metric',
    ...member,
    ...columnFlags(entry),
    type,
    valueRequired,
    maxStringLength,
    isPartOfKey,
    shown: shownAs(entry),
  };
}

function declareEvent(entry: SourceEntry, member: Member): InboundEvent {
  const refusals = ['ignore', 'raiseException'] as const;
  return {
    kind: 'event',
    ...member,
    extensionName: entry.text('extensionName')?.trim() || undefined,
    whenNone: entry.choice('whenNone', [...refusals, 'createNewContext']) ?? 'raiseException',
    whenOne: entry.choice('whenOne', [...refusals, 'deliverEvent']) ?? 'deliverEvent',
    whenSeveral: entry.choice('whenSeveral', [...refusals, 'deliverToAny', 'deliverToAll']) ?? 'raiseException',
    plan: [],
  };
}

function millisecondsOf(form: Timer['form'], text: string): number {
  if (form === 'every') {
    const { months, seconds } = fromText(text, 'duration') as Duration;
    if (months === 0 && seconds.gte(0.001) && seconds.lt(1e11)) return seconds.times(1000).round().toNumber();
    throw new Fault(`${quote(text)} must be longer than zero, and have no years or months. Give one such as PT1H.`);
  }
  const instant = instantOf(fromText(text, form === 'at' ? 'dateTime' : 'time') as Moment);
  return (form === 'at' ? instant : instant.plus(DAY).mod(DAY)).times(1000).round().toNumber();
}

function declareTrigger(entry: SourceEntry, member: Member): Trigger {
  const flags = { isRepeatable: entry.flag('isRepeatable'), terminateContext: entry.flag('terminateContext') };
  const trigger: Trigger = { kind: 'trigger', ...member, ...flags };
  for (const form of TIMER_FORMS) {
    const milliseconds = entry.attempt(form, (text) => millisecondsOf(form, text));
    if (milliseconds !== undefined)
      member.context.timers.push({ kind: 'timer', ...member, form, milliseconds, trigger, plan: [] });
  }
  if (!['on', ...TIMER_FORMS].some((key) => entry.has(key)))
    entry.report('it has no source, so it could never fire. Give "on", "every", "at" or "daily".');
  return trigger;
}

const KINDS: Record<
  string,
  { noun: string; keys: readonly string[]; declare(entry: SourceEntry, member: Member): Element }
> = {
  inboundEvents: {
    noun: 'inbound event',
    keys: [
      'extensionName',
      'filter',
      'correlation',
      'parentCorrelation',
      'creationTimePath',
      'whenNone',
      'whenOne',
      'whenSeveral',
    ],
    declare: declareEvent,
  },
  metrics: {
    noun: 'metric',
    keys: [
      'type',
      'isPartOfKey',
      'defaultValue',
      'values',
      'valueRequired',
      'maxStringLength',
      'isMultiByte',
      'decimals',
      'unit',
      'choices',
      ...COLUMN_KEYS,
    ],
    declare: declareMetric,
  },
  triggers: {
    noun: 'trigger',
    keys: ['on', 'condition', 'isRepeatable', 'terminateContext', ...TIMER_FORMS],
    declare: declareTrigger,
  },
  counters: {
    noun: 'counter',
    keys: [...COUNTER_ACTIONS, ...COLUMN_KEYS],
    declare: (entry, member) => ({ kind: 'counter', type: 'integer', ...member, ...columnFlags(entry) }),
  },
  stopwatches: {
    noun: 'stopwatch',
    keys: [...STOPWATCH_ACTIONS, 'isAccumulated', ...COLUMN_KEYS],
    declare(entry, member) {
      if (!entry.has('startedWhen')) entry.report('it could never start. Name a cause under "startedWhen".');
      const isAccumulated = entry.flag('isAccumulated');
      return { kind: 'stopwatch', type: 'duration', ...member, ...columnFlags(entry), isAccumulated };
    },
  },
};

/** The first pass over a file: each element by itself. */
export function declareModel(root: SourceEntry): Declared {
  const identity = identify(root, 'model', ['contexts', '$schema']);
  const contexts: Context[] = [];
  const entries: [Element, SourceEntry][] = [];
  const taken = 'another element of its context has this id. Give each its own.';

  const declareContext = (entry: SourceEntry, parent?: Context): void => {
    const context: Context = {
      ...identify(entry, 'context', [...Object.keys(KINDS), 'contexts', 'hidden']),
      ...{ hidden: entry.flag('hidden'), modelId: identity.id, parent },
      ...{ children: [], elements: new Map(), columns: [], events: [], timers: [] },
    };
    const twin = contexts.find(({ id }) => id.toLowerCase() === context.id.toLowerCase());
    if (twin) entry.report(`the model already has a context "${twin.id}", and case is ignored. Rename one.`, 'id');
    else if (parent?.elements.has(context.id)) entry.report(taken, 'id');
    contexts.push(context);
    parent?.children.push(context);
    for (const [list, kind] of Object.entries(KINDS)) {
      for (const each of entry.entries(list)) {
        const element = kind.declare(each, { ...identify(each, kind.noun, kind.keys, context), context });
        if (!context.elements.has(element.id)) context.elements.set(element.id, element);
        else if (element.id !== '') each.report(taken, 'id');
        if (element.kind === 'event') context.events.push(element);
        if (isRecorded(element)) context.columns.push(element);
        entries.push([element, each]);
      }
    }
    if (!context.columns.some(isKey)) entry.report('it has no key. Mark a metric with "isPartOfKey: true".');
    if (lineageOf(context).length >= DEEPEST && entry.has('contexts'))
      entry.report(`contexts nest at most ${DEEPEST} deep.`);
    // A YAML alias can make a context its own child.
    else if (!twin || !lineageOf(context).includes(twin))
      for (const child of entry.entries('contexts')) declareContext(child, context);
  };

  if (!root.has('contexts')) root.report('it needs at least one context under "contexts".');
  for (const entry of root.entries('contexts')) declareContext(entry);
  return { model: { ...identity, contexts }, entries };
}
