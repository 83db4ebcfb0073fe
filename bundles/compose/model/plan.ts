// What a file says of a service reaches its transport as a plan: plain data, in a constant of the description.
import {
  ServiceError,
  type ExactRow,
  type IServiceBinding,
  type IServiceParameter,
  type ServiceCall,
} from 'plugbay/sdk';

export const VIEW_TRANSPORT = 'plugbay.view';
export const STEPS_TRANSPORT = 'plugbay.steps';

export const inboundWith = (plan: object, parameters: readonly IServiceParameter[]): IServiceBinding => ({
  parameters,
  constants: { plan: JSON.stringify(plan) },
});

/** Gives what `prepare` makes of a call's plan, which it does once for each description. */
export function planReader<Plan, Prepared>(prepare: (plan: Plan) => Prepared): (call: ServiceCall) => Prepared {
  const known = new WeakMap<object, Prepared>();
  return ({ description, inputs }) => {
    if (!inputs) {
      const cause = `"${description.transportId}" runs only the services of a NAME.services.yaml. Write this one there.`;
      throw new ServiceError('SERVICE_UNAVAILABLE', cause);
    }
    if (!known.has(description))
      known.set(description, prepare(JSON.parse(description.inbound.constants?.plan ?? '') as Plan));
    return known.get(description) as Prepared;
  };
}

/** Reads only own properties, since a parameter may be called `constructor`. */
export const cell = <T>(row: Readonly<Record<string, T>>, id: string): T | undefined =>
  Object.hasOwn(row, id) ? row[id] : undefined;

/** A call's inputs. One that was given as null stays so, since a source may refuse that where it takes an absent one. */
export function inputsOf({ inputs = {}, emptyInputs }: ServiceCall): ExactRow {
  return emptyInputs.length === 0 ? inputs : { ...Object.fromEntries(emptyInputs.map((id) => [id, null])), ...inputs };
}
