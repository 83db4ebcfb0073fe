// Choices that a source has from a service are offered by its view too, and follow the same values under our names.
import type { IServiceParameter } from 'plugbay/sdk';
import { CONSTRAINTS } from '../file/fields.js';
import { cell } from '../model/plan.js';
import type { Pick } from './plan.js';

/** Where a view has one of the source's inputs from: an input of `ours`, a `value`, or with neither, nowhere. */
type Origin = (theirs: string) => { readonly ours?: string; readonly value?: unknown };

/** `parameters` are the view's for `picks`, in their order. Without `picks`, they are `theirs` as they are. */
export function withInheritedChoices(
  parameters: readonly IServiceParameter[],
  picks: readonly Pick[] | undefined,
  theirs: readonly IServiceParameter[],
  fixed: Readonly<Record<string, unknown>> = {},
  outer: Origin = () => ({}),
): IServiceParameter[] {
  const all = picks ?? theirs.map(({ id }): Pick => ({ ours: id, theirs: id }));
  const sources = new Map(theirs.map((each) => [each.id, each]));
  const originOf: Origin = (id) => {
    const source = sources.get(id);
    if (source) return { ours: all.find((each) => each.theirs === id)?.ours, value: cell(fixed, id) ?? source.default };
    const origin = outer(id);
    // A column of the same name hides that input, so nothing can follow it from here.
    return all.some(({ ours }) => ours === origin.ours) ? { value: [] } : origin;
  };
  return parameters.map((parameter, index) => {
    const pick = all[index] as Pick;
    const source = sources.get(pick.theirs) as IServiceParameter;
    if (parameter.parameters.length > 0)
      return {
        ...parameter,
        parameters: withInheritedChoices(parameter.parameters, pick.columns, source.parameters, {}, originOf),
      };
    const { choicesFrom } = parameter;
    if (!choicesFrom || choicesFrom !== source.choicesFrom) return parameter;
    const [followed, constant] = [new Map<string, string>(), new Map(Object.entries(choicesFrom.fixed ?? {}))];
    for (const [input, from] of Object.entries(choicesFrom.with ?? {})) {
      const { ours, value } = originOf(from);
      if (ours !== undefined) followed.set(input, ours);
      else if (typeof value === 'string') constant.set(input, value);
      else if (value !== undefined) return { ...parameter, choicesFrom: undefined };
    }
    return {
      ...parameter,
      // The source checks them, so the view does only if it asks more of this input.
      advisory: CONSTRAINTS.every((key) => parameter[key] === source[key]),
      choicesFrom: { ...choicesFrom, with: Object.fromEntries(followed), fixed: Object.fromEntries(constant) },
    };
  });
}
