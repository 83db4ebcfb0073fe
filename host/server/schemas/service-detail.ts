import {
  localize,
  type ChoicesFrom,
  type IServiceParameter,
  type ParameterChoice,
  type ServiceEffect,
  type StepOutline,
} from '../../../sdk/index.js';
import type { ListedService } from '../../services/catalog/catalog.js';

export interface ServiceSummary {
  readonly id: string;
  readonly name: string;
  readonly description: string;
  readonly group: string;
  readonly status: 'available' | 'unavailable';
  readonly reason?: string;
  readonly owner?: string;
  readonly effect?: ServiceEffect;
  readonly deprecated?: string;
}

export interface ParameterSummary extends Omit<
  IServiceParameter,
  'name' | 'description' | 'parameters' | 'choices' | 'choicesFrom'
> {
  /** `follows` are the inputs by which the choices differ. */
  readonly choicesFrom?: ChoicesFrom & { readonly follows: readonly string[] };
  readonly choices?: readonly (Omit<ParameterChoice, 'name'> & { readonly name: string })[];
  readonly name: string;
  readonly description: string;
  readonly parameters: readonly ParameterSummary[];
}

export interface ServiceDetail extends ServiceSummary {
  /** Given only to a caller who may discover the service, but not invoke it. */
  readonly mayInvoke?: false;
  /** The realm of the caller's own login, if the request's cookie holds one for this service. */
  readonly rememberedLogin?: string;
  /** Its `timeoutMs` is longer than a proxy may wait, so it is best called as a long call. */
  readonly mayTakeLong?: true;
  /** For admins and its team: the location of its loose file, or else its bundle's name. */
  readonly source?: string;
  /** Given only with `mayTakeLong`. */
  readonly timeoutMs?: number;
  /** Given only to admins and to its own team. */
  readonly steps?: readonly StepOutline[];
  readonly inputs: readonly ParameterSummary[];
  readonly outputs: readonly ParameterSummary[];
}

export function summarize(
  { description: { id, description, defaultLocale, effect, deprecated }, name, group, reason, owner }: ListedService,
  locale: string,
): ServiceSummary {
  const status = reason === undefined ? 'available' : 'unavailable';
  return {
    id,
    name,
    description: localize(description, locale, defaultLocale),
    group,
    status,
    reason,
    owner,
    effect,
    deprecated,
  };
}

/** A service with its inputs and outputs; never its constants or mappings, which hold secrets. */
export function detailOf(listed: ListedService, locale: string): ServiceDetail {
  const { inbound, outbound, defaultLocale } = listed.description;
  const show = ({
    id,
    name,
    description,
    parameters,
    choices,
    choicesFrom,
    ...rest
  }: IServiceParameter): ParameterSummary => ({
    id,
    name: localize(name, locale, defaultLocale) || id,
    description: localize(description, locale, defaultLocale),
    ...rest,
    ...(rest.secret && { default: undefined }),
    choices: choices?.map(({ value, name, tone }) => ({
      value,
      name: localize(name, locale, defaultLocale) || value,
      tone,
    })),
    choicesFrom: choicesFrom && {
      ...choicesFrom,
      fixed: undefined,
      follows: [...new Set(Object.values(choicesFrom.with ?? {}))],
    },
    parameters: parameters.map(show),
  });
  return {
    ...summarize(listed, locale),
    ...(!listed.mayInvoke && { mayInvoke: false }),
    inputs: inbound.parameters.map(show),
    outputs: outbound.parameters.map(show),
  };
}
