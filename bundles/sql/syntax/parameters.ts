// How a description's parameters become the inputs of a statement.
import type { IServiceDescription, IServiceMapping, ParameterType } from 'plugbay/sdk';

/** What `SQLServiceTransport` takes only from the description. */
export const FIXED_PARAMETERS: readonly string[] = ['connection', 'statement', 'returns'];

/** The transport's parameter that holds the value for `:input`. */
export const parameterFor = (input: string): string => (FIXED_PARAMETERS.includes(input) ? `input.${input}` : input);

/** Where a transport's parameter comes from. */
export interface Origin {
  /** The caller's input that it is taken from, if any. */
  readonly input?: string;
  /** That input's type, if it is passed on as it is. */
  readonly type?: ParameterType;
  /** The mapping writes `""` for an input that the caller left out. */
  readonly emptyIfAbsent: boolean;
}

const NAMED = /^(?:parameter|transport|out):(.*)$/is;
const known = new WeakMap<IServiceDescription, ReadonlyMap<string, Origin>>();

function readOrigins({ inbound }: IServiceDescription): Map<string, Origin> {
  const types = new Map(inbound.parameters.map(({ id, type }) => [id, type]));
  if (!inbound.mapping)
    return new Map(Array.from(types, ([id, type]) => [id, { input: id, type, emptyIfAbsent: false }]));
  const origins = new Map<string, Origin>();
  const visit = (mapping: IServiceMapping, inherited?: string): void => {
    const ifAbsent = mapping.ifAbsent?.trim().toLowerCase() ?? inherited;
    const [source, target] = [mapping.source, mapping.target].map((each) => NAMED.exec(each?.trim() ?? '')?.[1]);
    const type = source === undefined || mapping.sourceRef || mapping.targetRef ? undefined : types.get(source);
    if (target !== undefined)
      origins.set(target, { input: source, type, emptyIfAbsent: source !== undefined && ifAbsent !== 'omit' });
    for (const child of mapping.mappings) visit(child, ifAbsent);
  };
  visit(inbound.mapping);
  return origins;
}

/** Every parameter that a description can send to its transport, by name. */
export function originsOf(description: IServiceDescription): ReadonlyMap<string, Origin> {
  let origins = known.get(description);
  if (!origins) known.set(description, (origins = readOrigins(description)));
  return origins;
}
