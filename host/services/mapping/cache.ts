import { LRUCache } from 'lru-cache';
import type { IServiceBinding, IServiceDescription, IServiceMapping } from '../../../sdk/index.js';
import { memo } from '../../async/memo.js';
import { compileMapping, compileSide, needsFrom, type CompiledMapping } from './compile.js';
import type { Needs } from './compiled-mapping.js';
import type { Source } from './rules.js';

const byIdentity = new WeakMap<IServiceDescription, CompiledMapping>();
const byContent = new LRUCache<string, CompiledMapping>({ max: 2000 });
const needs = new WeakMap<IServiceDescription, Needs>();
/** The services of one API often share their outbound side, which then is checked once. */
const outboundSources = new WeakMap<IServiceBinding, readonly Source[]>();

/**
 * Compiles a description as it loads, and throws `SourceError` for a bad mapping. The mapping is not kept until a call
 * asks for it: in a large catalog, the mappings of services that nobody calls would be most of the host's memory.
 */
export function needsOf(description: IServiceDescription): Needs {
  return memo(needs, description, () => {
    const inbound = compileSide(description, 'inbound');
    const outbound = memo(outboundSources, description.outbound, () =>
      compileSide(description, 'outbound').sources.filter(({ kind }) => kind === 'config' || kind === 'setting'),
    );
    return needsFrom(inbound, outbound);
  });
}

/** Spares a description the compiling, if an equal one has been through `needsOf`. */
export function noteNeeds(description: IServiceDescription, known: Needs): void {
  needs.set(description, known);
}

/** A copy of `changed` that reads `url` where `original`, whose mappings it has, reads its first connection. */
export function withFixedConnection(
  changed: IServiceDescription,
  original: IServiceDescription,
  url: string,
): IServiceDescription {
  const {
    connectionNames: [name, ...connectionNames],
    ...others
  } = needsOf(original);
  const constant = `connection ${name}`;
  const fixed = (mapping: IServiceMapping): IServiceMapping => {
    const mappings = mapping.mappings.map(fixed);
    const reads = /^\s*connection\s*:(.*)/i.exec(mapping.source ?? '')?.[1]?.trim() === name;
    if (reads) return Object.freeze({ ...mapping, mappings, source: `constant:${constant}` });
    return mappings.every((each, at) => each === mapping.mappings[at])
      ? mapping
      : Object.freeze({ ...mapping, mappings });
  };
  const { mapping, constants } = original.inbound;
  const inbound = {
    ...original.inbound,
    constants: { ...constants, [constant]: url },
    mapping: mapping && fixed(mapping),
  };
  const copy = Object.freeze({ ...changed, inbound: Object.freeze(inbound) });
  // Known without compiling it, which a listing would otherwise do for a whole API at once.
  needs.set(copy, { ...others, connectionNames });
  return copy;
}

export function mappingOf(description: IServiceDescription): CompiledMapping {
  return memo(byIdentity, description, () => compileMapping(description));
}

/** The same for a coded catalog, which may build an equal description anew for every question. */
export function mappingOfCoded(description: IServiceDescription): CompiledMapping {
  const ofEqual = (): CompiledMapping =>
    memo<string, CompiledMapping>(byContent, JSON.stringify(description), () => compileMapping(description));
  return memo(byIdentity, description, ofEqual);
}
