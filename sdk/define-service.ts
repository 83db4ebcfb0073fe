import type { Logger, Settings } from './component.js';
import { ANY_NAME, type DefinedCall, type DefinedMetadata } from './composition.js';
import type { Connection } from './connection.js';
import { ForbiddenError, ServiceError } from './errors.js';
import type { IServiceDescription, LocalizedText, ServiceEffect } from './description.js';
import { fromValues, localized, toParameters, toValues, type Fields, type FieldValues } from './fields.js';
import { connectionThrough } from './outbound.js';
import type { IServiceTransport, ServiceCall, ServiceResult } from './transport.js';
import type { Awaitable, Row } from './values.js';

/** The services that `invoke` can call, by id. The file that `plugbay types` writes fills it in. */
// eslint-disable-next-line @typescript-eslint/no-empty-object-type
export interface Services {}

type AnyInvoke = (id: string, inputs?: Readonly<Record<string, unknown>>) => Promise<Row>;
type Part<Id extends keyof Services, Side extends string> =
  Services[Id] extends Record<Side, infer Values> ? Values : never;
type KnownInvoke = <Id extends keyof Services>(
  id: Id,
  ...inputs: Record<never, never> extends Part<Id, 'inputs'> ? [Part<Id, 'inputs'>?] : [Part<Id, 'inputs'>]
) => Promise<Part<Id, 'outputs'>>;

/** What the host lends to a service's `run`. */
export interface ServiceTools {
  /** Calls another service as the same user and within the same deadline. It rejects with a `ServiceError`. */
  readonly invoke: [keyof Services] extends [never] ? AnyInvoke : KnownInvoke;
  /** An entry under `connections`, for HTTP requests with its login. They end with the call. */
  readonly connection: (name: string) => Connection;
  /** Those of its bundle or instance. */
  readonly settings: Settings;
  readonly log: Logger;
  /** An entry under `values` in the configuration. If there is none, it throws and the call fails. */
  readonly value: (name: string) => string;
  /** The same for `secrets`. */
  readonly secret: (name: string) => string;
}

/** A service in one object. */
export interface ServiceDefinition<Inputs extends Fields, Outputs extends Fields> {
  readonly id: string;
  readonly name?: string | LocalizedText;
  readonly description?: string | LocalizedText;
  /** The group that lists it; `general` unless given. With a name, it also provides that group. */
  readonly group?: string | { readonly id: string; readonly name?: string | LocalizedText };
  readonly effect?: ServiceEffect;
  /** `run` changes nothing by itself, whatever else it waits for. So a refusal of its first nested write stays a refusal. */
  readonly onlyInvokes?: boolean;
  /** What to use instead. The service still runs. */
  readonly deprecated?: string;
  /** Each is mandatory unless its type ends in `?` or it has a default. A list that the caller leaves out is empty. */
  readonly inputs?: Inputs;
  readonly outputs?: Outputs;
  /** In a component, `this` has the fields that its references set. */
  run(inputs: FieldValues<Inputs>, call: ServiceCall, tools: ServiceTools): Awaitable<NoInfer<FieldValues<Outputs>>>;
}

function toolsOf(call: DefinedCall): ServiceTools {
  const from =
    (section: 'values' | 'secrets') =>
    (name: string): string => {
      const entries = call.configured[section];
      if (Object.hasOwn(entries, name)) return entries[name] ?? '';
      const mayHaveChanged = call.mayHaveWritten?.() ?? false;
      const isGranted = (each: string): boolean =>
        each.endsWith('*') ? name.startsWith(each.slice(0, -1)) : each === name;
      if (call.grant && !call.grant.granted.some(isGranted)) {
        const refusal = call.grant.refusal.replaceAll(ANY_NAME, () => name);
        call.log('warn', refusal);
        throw new ForbiddenError(refusal, { mayHaveChanged });
      }
      throw new ServiceError(
        'SERVICE_UNAVAILABLE',
        `"${call.description.id}" reads "${name}", which is not set. Add it under "${section}" in the configuration.`,
        { mayHaveChanged },
      );
    };
  const at =
    (level: keyof Logger): Logger['info'] =>
    (message, fields) =>
      void call.log(level, message, fields);
  const invoke: AnyInvoke = (id, inputs = {}) => call.invoke(id, inputs);
  return {
    // Its type depends on the declarations in the author's project.
    // eslint-disable-next-line @typescript-eslint/no-unnecessary-type-assertion
    invoke: invoke as never,
    connection: (name) =>
      connectionThrough(call.send, new Map(Object.entries(call.connectionNames ?? {})).get(name) ?? name),
    settings: call.settings ?? {},
    log: { debug: at('debug'), info: at('info'), warn: at('warn'), error: at('error') },
    value: from('values'),
    secret: from('secrets'),
  };
}

/** What `run` has as `this`: the definition, as for any method, but with the component's fields in front. */
function withFields(definition: object, component: object): object {
  if (Object.keys(component).length === 0) return definition;
  const ownerOf = (key: PropertyKey): object => (Object.hasOwn(component, key) ? component : definition);
  return new Proxy(definition, {
    get: (_, key) => Reflect.get(ownerOf(key), key) as unknown,
    set: (_, key, value) => Reflect.set(ownerOf(key), key, value),
  });
}

/**
 * Makes a service from one object. Export it by default from `NAME.service.ts` in a watched folder, or from a
 * component's module that provides `IServiceTransport`.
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

    getMetadata(): DefinedMetadata {
      const { group, onlyInvokes } = definition;
      return {
        onlyInvokes,
        defined: { group: typeof group === 'string' ? { id: group } : group },
      };
    }

    getSampleServiceDescriptions(): IServiceDescription[] {
      return [description];
    }

    async run(call: ServiceCall): Promise<ServiceResult> {
      const inputs = toValues(description.inbound.parameters, call.parameters, call.nulls) as FieldValues<Inputs>;
      return {
        parameters: fromValues(
          description.outbound.parameters,
          await definition.run.call(withFields(definition, this), inputs, call, toolsOf(call as DefinedCall)),
        ),
      };
    }
  };
}
