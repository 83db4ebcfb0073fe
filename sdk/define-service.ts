import type { IServiceDescription, LocalizedText, ServiceEffect } from './description.js';
import { fromValues, localized, toParameters, toValues, type Fields, type FieldValues } from './fields.js';
import type { IServiceTransport, ServiceCall, ServiceResult } from './transport.js';
import type { Awaitable } from './values.js';

/** A service in one object. */
export interface ServiceDefinition<Inputs extends Fields, Outputs extends Fields> {
  readonly id: string;
  readonly name?: string | LocalizedText;
  readonly description?: string | LocalizedText;
  readonly effect?: ServiceEffect;
  /** What to use instead. The service still runs. */
  readonly deprecated?: string;
  /** Each is mandatory unless its type ends in `?` or it has a default. A list that the caller leaves out is empty. */
  readonly inputs?: Inputs;
  readonly outputs?: Outputs;
  run(inputs: FieldValues<Inputs>, call: ServiceCall): Awaitable<NoInfer<FieldValues<Outputs>>>;
}

/**
 * Makes a service from one object. Export it by default from `NAME.service.ts` in a watched folder, or from a
 * component's module that provides `IServiceTransport`. It is listed under the group `general`.
 */
export function defineService<
  const Inputs extends Fields = Record<never, never>,
  const Outputs extends Fields = Record<never, never>,
>(definition: ServiceDefinition<Inputs, Outputs>): new () => IServiceTransport {
  const { id } = definition;
  if (typeof id !== 'string' || id.trim() === '' || typeof definition.run !== 'function') {
    throw new TypeError('defineService needs an "id", such as \'add\', and a "run" function.');
  }
  const description: IServiceDescription = {
    id,
    transportId: `service:${id}`,
    defaultLocale: 'en',
    name: localized(definition.name ?? id),
    description: localized(definition.description ?? ''),
    inbound: { parameters: toParameters(definition.inputs ?? {}, 'inputs') },
    outbound: { parameters: toParameters(definition.outputs ?? {}, 'outputs') },
    effect: definition.effect,
    deprecated: definition.deprecated,
  };
  return class DefinedService implements IServiceTransport {
    getId(): string {
      return description.transportId;
    }

    getSampleServiceDescriptions(): IServiceDescription[] {
      return [description];
    }

    async run(call: ServiceCall): Promise<ServiceResult> {
      const inputs = toValues(description.inbound.parameters, call.parameters, call.nulls) as FieldValues<Inputs>;
      return { parameters: fromValues(description.outbound.parameters, await definition.run(inputs, call)) };
    }
  };
}
