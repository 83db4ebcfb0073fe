import type { IServiceParameter } from 'plugbay/sdk';
import type { Expression } from '../expressions/syntax.js';
import type { ValueType } from '../expressions/values.js';

/** An expression, with its names resolved. */
export type Formula = Expression<Recorded>;

interface Member {
  readonly id: string;
  readonly name: string;
  readonly description: string;
  readonly context: Context;
}

interface Column extends Member {
  readonly type: ValueType;
  readonly hidden: boolean;
  readonly isSortable: boolean;
}

export interface Metric extends Column {
  readonly kind: 'metric';
  readonly isPartOfKey: boolean;
  readonly valueRequired: boolean;
  readonly maxStringLength: number;
  /** How its values are shown to people. */
  readonly shown: Pick<IServiceParameter, 'decimals' | 'unit' | 'choices'>;
  defaultValue?: Formula;
}

export interface Counter extends Column {
  readonly kind: 'counter';
}

export interface Stopwatch extends Column {
  readonly kind: 'stopwatch';
  readonly isAccumulated: boolean;
}

export interface Trigger extends Member {
  readonly kind: 'trigger';
  readonly isRepeatable: boolean;
  readonly terminateContext: boolean;
}

/** A part of a predicate that an index can answer: `column = value`, where the value needs no instance. */
export interface Equality {
  readonly column: Metric | Counter;
  readonly value: Formula;
}

/** Which live instances of a context an event is about. */
export interface Search {
  readonly context: Context;
  readonly predicates: readonly Formula[];
  /** Conditions on the event alone that stand before an equality, and so may say that it is not to be evaluated. */
  readonly guards: readonly Formula[];
  /** For the context and its ancestors; one with none is absent. */
  readonly equalities: ReadonlyMap<Context, readonly Equality[]>;
}

export interface InboundEvent extends Member {
  readonly kind: 'event';
  readonly extensionName: string | undefined;
  readonly whenNone: 'ignore' | 'raiseException' | 'createNewContext';
  readonly whenOne: 'ignore' | 'raiseException' | 'deliverEvent';
  readonly whenSeveral: 'ignore' | 'raiseException' | 'deliverToAny' | 'deliverToAll';
  filter?: Formula;
  creationTime?: Formula;
  /** Absent if each event is to create an instance. */
  instances?: Search;
  parents?: Search;
  plan: readonly Step[];
}

/** One of a trigger's timed sources. */
export interface Timer extends Member {
  readonly kind: 'timer';
  readonly form: 'every' | 'at' | 'daily';
  /** The interval, the instant, or the time after midnight in UTC. */
  readonly milliseconds: number;
  readonly trigger: Trigger;
  plan: readonly Step[];
}

/** What an instance shows: a column of its row. */
export type Recorded = Metric | Counter | Stopwatch;
export type Element = Recorded | Trigger | InboundEvent;
export type Cause = Element | Timer;

export const COUNTER_ACTIONS = ['setToZeroWhen', 'incrementedWhen', 'decrementedWhen'] as const;
export const STOPWATCH_ACTIONS = ['stoppedWhen', 'resetWhen', 'startedWhen'] as const;
/** The lists above are in the order in which one cause applies them. */
export type Action = (typeof COUNTER_ACTIONS | typeof STOPWATCH_ACTIONS)[number];

/** Something that runs once any of its causes has happened, and may make its target happen in turn. */
export type Step = { readonly causes: readonly Cause[]; readonly reads: readonly Recorded[] } & (
  | { readonly kind: 'value'; readonly target: Metric; readonly formula: Formula }
  | { readonly kind: 'actions'; readonly target: Counter | Stopwatch; readonly actions: readonly Action[] }
  | { readonly kind: 'trigger'; readonly target: Trigger; readonly condition: Formula | undefined }
);

export interface Context {
  readonly id: string;
  readonly name: string;
  readonly description: string;
  readonly hidden: boolean;
  readonly modelId: string;
  readonly parent: Context | undefined;
  readonly children: Context[];
  readonly elements: Map<string, Element>;
  readonly columns: Recorded[];
  readonly events: InboundEvent[];
  readonly timers: Timer[];
}

export interface Model {
  readonly id: string;
  readonly name: string;
  /** All of them, each before its children. */
  readonly contexts: readonly Context[];
}

/** A context and its ancestors, nearest first. */
export const lineageOf = (context: Context): Context[] => [
  context,
  ...(context.parent ? lineageOf(context.parent) : []),
];
export const isKey = (column: Cause): column is Metric => column.kind === 'metric' && column.isPartOfKey;
export const isRecorded = (cause: Cause): cause is Recorded => 'type' in cause;
export const labelOf = ({ context, id }: Cause): string => `${context.modelId}/${context.id}/${id}`;
