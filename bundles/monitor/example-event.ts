import type { Formula, InboundEvent } from './model/model.js';
import type { ValueType } from './expressions/values.js';

interface Fields {
  [name: string]: Fields | string;
}

/** Any other type takes "1". */
const SAMPLES: Partial<Record<ValueType, string>> = {
  boolean: 'true',
  date: '2030-01-31',
  time: '12:00:00',
  dateTime: '2030-01-31T12:00:00Z',
  duration: 'PT1H',
};

/** The paths into the event that a formula reads. */
function pathsIn(formula: Formula | undefined): string[][] {
  if (!formula) return [];
  if (formula.kind === 'path') return formula.from === 'event' ? [formula.steps.map(({ name }) => name)] : [];
  if (formula.kind === 'call') return formula.args.flatMap(pathsIn);
  if (formula.kind === 'sign') return pathsIn(formula.operand);
  if (formula.kind === 'if') return [formula.test, formula.left, formula.right].flatMap(pathsIn);
  return 'left' in formula ? [formula.left, formula.right].flatMap(pathsIn) : [];
}

function put(fields: Fields, [name, ...rest]: readonly string[], sample: string): void {
  if (name === undefined) return;
  const inner = (fields[name] ??= rest.length > 0 ? (Object.create(null) as Fields) : sample);
  if (typeof inner !== 'string') put(inner, rest, sample);
}

/** An event to start from: the type that first creates an instance, with the fields that the model reads of it. */
export function exampleEvent(events: readonly InboundEvent[]): string {
  const event = events.find(({ whenNone, context }) => whenNone === 'createNewContext' && !context.parent);
  const extendedData = Object.create(null) as Fields;
  const add = (formula: Formula | undefined, type: ValueType = 'string'): void => {
    for (const [branch, ...names] of pathsIn(formula))
      if (branch === 'extendedData' && !names.some((name) => /[*(]/.test(name)))
        put(extendedData, names, SAMPLES[type] ?? '1');
  };
  add(event?.creationTime, 'dateTime');
  for (const step of event?.plan ?? []) if (step.kind === 'value') add(step.formula, step.target.type);
  for (const formula of [event?.filter, ...(event?.instances?.predicates ?? [])]) add(formula);
  return JSON.stringify({ predefinedData: { extensionName: event?.extensionName ?? 'my.event' }, extendedData });
}
