// Services that are made of others, such as views, get their inputs and outputs from the catalog that they are in. So
// they are derived for each catalog, also for one that an update would make, and never disagree with their sources.
import { isDeepStrictEqual } from 'node:util';
import { SourceError, type IServiceDescription, type IServiceParameter, type Sources } from '../../../sdk/index.js';
import { messageOf } from '../../reporting/problems.js';
import { didYouMean } from '../../reporting/suggest.js';
import { adoptDescription } from '../descriptions/from-code.js';
import { mappingOf, needsOf } from '../mapping/cache.js';
import { checkInputs } from '../mapping/inputs.js';
import type { CatalogEntry } from './entry.js';

/** Calls are nested no deeper. */
const DEEPEST = 8;
/** Where the search gives up, long before the stack would. */
const LONGEST_CHAIN = 100;

const lastDerived = new WeakMap<CatalogEntry, CatalogEntry>();

function whyRefused(source: IServiceDescription, id: string, value: unknown): string | undefined {
  try {
    checkInputs(new Map([...mappingOf(source).inputs].filter(([each]) => each === id)), { [id]: value }, 'text');
    return undefined;
  } catch (error) {
    return messageOf(error);
  }
}

/** An imported id may end in a fingerprint, which nobody would guess. */
function suggestionFor(id: string, ids: readonly string[]): string {
  const longer = ids.find((each) => each.startsWith(`${id}_`));
  return longer === undefined ? didYouMean(id, ids) : ` Did you mean "${longer}"?`;
}

const choiceServicesIn = (parameters: readonly IServiceParameter[]): string[] =>
  parameters.flatMap((each) => each.choicesFrom?.service ?? choiceServicesIn(each.parameters));

const withoutChoices = (parameters: readonly IServiceParameter[], services: readonly string[]): IServiceParameter[] =>
  parameters.map((each) => ({
    ...each,
    ...(services.includes(each.choicesFrom?.service ?? '') && { choicesFrom: undefined }),
    parameters: withoutChoices(each.parameters, services),
  }));

function attempt(entry: CatalogEntry, get: Sources['get']): IServiceDescription | SourceError {
  const { id, transportId } = entry.description;
  try {
    const description = adoptDescription({ ...entry.derive?.(id, { get, whyRefused }), id, transportId });
    needsOf(description);
    return description;
  } catch (error) {
    return error instanceof SourceError ? error : new SourceError(entry.origin, undefined, messageOf(error));
  }
}

/**
 * Replaces each outline in `index` by its service, and gives those. `coded` are the sources that the index lacks. What
 * one may not use is not there for it.
 */
export function deriveAll(
  index: Map<string, CatalogEntry>,
  coded: () => ReadonlyMap<string, CatalogEntry>,
  mayUse: (outline: CatalogEntry, id: string) => boolean = () => true,
): CatalogEntry[] {
  const derived: CatalogEntry[] = [];
  const chain: string[] = [];

  function sourceOf(outline: CatalogEntry, id: string, barred: readonly string[]): IServiceDescription {
    const known = (ids: Iterable<string>): string[] => [...ids].filter((each) => mayUse(outline, each));
    if (!mayUse(outline, id)) throw new Error(`this file is confined, and has no grant for the service "${id}".`);
    const source = coded().get(id) ?? index.get(id);
    if (source && chain.includes(id))
      throw new Error(
        `"${id}" would call itself: ${known([...chain.slice(chain.indexOf(id)), id]).join(' → ')}. Break that circle.`,
      );
    if (!source)
      throw new Error(
        `there is no service "${id}".${suggestionFor(id, known([...index.keys(), ...coded().keys()])) || ' Add what provides it.'}`,
      );
    if (source.derivation?.misfit) throw new Error(`"${id}" has an error of its own. Mend that.`);
    if (source.derive ?? (source.derivation?.depth ?? 0) >= DEEPEST)
      throw new Error(
        `with "${id}", calls would be nested more than ${DEEPEST} deep. Use a service nearer to the source.`,
      );
    const { description } = source;
    if (barred.length === 0) return description;
    return {
      ...description,
      inbound: { ...description.inbound, parameters: withoutChoices(description.inbound.parameters, barred) },
    };
  }

  function derive(outline: CatalogEntry): CatalogEntry {
    const sources = (outline.uses ?? []).map((id) =>
      mayUse(outline, id) ? (coded().get(id) ?? visit(id)) : undefined,
    );
    const present = sources.filter((each) => each !== undefined);
    const barred = present
      .flatMap(({ description }) => choiceServicesIn(description.inbound.parameters))
      .concat(outline.uses ?? [])
      .filter((id) => !mayUse(outline, id));
    const last = lastDerived.get(outline);
    if (
      last?.derivation?.sources.every((each, at) => each === sources[at]) &&
      isDeepStrictEqual(last.derivation.barred, barred)
    )
      return last;
    const made = attempt(outline, (id) => sourceOf(outline, id, barred));
    const isFit = !(made instanceof SourceError);
    // A source that waits for its database does not know its outputs yet, so nothing can be said against this one.
    const isWaiting = !isFit && present.some(({ unavailable }) => unavailable !== undefined);
    const entry: CatalogEntry = {
      ...outline,
      derive: undefined,
      ...(isFit && { description: made }),
      ...(isWaiting && { unavailable: 'A service that it uses is unavailable.' }),
      derivation: {
        sources,
        barred,
        reaches: isFit ? [...new Set(present.flatMap((each) => [each, ...(each.derivation?.reaches ?? [])]))] : [],
        depth: 1 + Math.max(0, ...present.map((each) => each.derivation?.depth ?? 0)),
        misfit: isFit || isWaiting ? undefined : made,
      },
    };
    lastDerived.set(outline, entry);
    return entry;
  }

  function visit(id: string): CatalogEntry | undefined {
    const entry = index.get(id);
    if (!entry?.derive || chain.includes(id) || chain.length >= LONGEST_CHAIN) return entry;
    chain.push(id);
    const made = derive(entry);
    chain.pop();
    index.set(id, made);
    derived.push(made);
    return made;
  }

  for (const [id, entry] of index) if (entry.derive) visit(id);
  return derived;
}
