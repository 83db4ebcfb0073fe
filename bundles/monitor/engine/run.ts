import { evaluate } from '../expressions/evaluate.js';
import { isTrue, single } from '../expressions/values.js';
import { at } from '../faults/fault.js';
import { isKey, labelOf, type Cause, type InboundEvent, type Step, type Timer } from '../model/model.js';
import { act, metricCell } from '../model/cells.js';
import type { Instance, Occasion } from '../model/instance.js';

/** Whether the step made its target happen: an update, or a firing. `origin` is where the event or tick arrived. */
function take(step: Step, origin: Instance, occasion: Occasion): boolean {
  const owner = origin.within(step.target.context);
  const before = owner.get(step.target);
  switch (step.kind) {
    case 'value':
      owner.set(step.target, metricCell(step.target, single(evaluate(step.formula, origin.scope(occasion)))));
      return true;
    case 'actions': {
      const isAccumulated = step.target.kind === 'stopwatch' && step.target.isAccumulated;
      const after = step.actions.reduce((cell, action) => act(action, cell, occasion.time, isAccumulated), before);
      if (after !== before) owner.set(step.target, after);
      return after !== before;
    }
    case 'trigger': {
      const holds = !step.condition || isTrue(evaluate(step.condition, origin.scope(occasion)));
      if (holds !== (before.fired ?? false)) owner.set(step.target, { fired: holds });
      return holds && (step.target.isRepeatable || !before.fired);
    }
  }
}

/** Applies an event or a tick to an instance and its ancestors. Gives the instances that it asks to end. */
export function run(origin: InboundEvent | Timer, instance: Instance, occasion: Occasion, isNew = false): Instance[] {
  const happened = new Set<Cause>([origin]);
  const ending: Instance[] = [];
  for (const step of origin.plan) {
    const { target, causes } = step;
    if (!causes.some((cause) => happened.has(cause))) continue;
    if (isKey(target) && !(isNew && target.context === instance.context)) continue;
    if (!at(labelOf(target), () => take(step, instance, occasion))) continue;
    happened.add(target);
    if (target.kind === 'trigger' && target.terminateContext) ending.push(instance.within(target.context));
  }
  return ending;
}
