import type { IServiceDescription, IServiceParameter, LocalizedText, Sources } from 'plugbay/sdk';
import {
  assertGiven,
  isRequired,
  parameterIn,
  plainParameter,
  sourceAt,
  typeNamed,
  withFacts,
  wordsOf,
} from '../file/fields.js';
import type { Picks, View } from '../file/schema.js';
import type { Place } from '../file/yaml.js';
import { inboundWith } from '../model/plan.js';
import { withInheritedChoices } from './choices.js';
import type { Paging, Pick, ViewPlan } from './plan.js';

const MAX_ROWS = 10_000;
const TRUNCATED = {
  ...plainParameter('truncated', 'BOOLEAN'),
  description: { en: 'Whether rows may have been left out.' },
};

interface Picked {
  readonly pick: Pick;
  readonly parameter: IServiceParameter;
}

const whole = (parameter: IServiceParameter): Picked => ({
  parameter,
  pick: { ours: parameter.id, theirs: parameter.id },
});
const isPlain = (type: string): boolean => type !== 'LIST' && type !== 'JSON';

/** `lack` starts the message for a name that `theirs` does not have. */
function picked(
  picks: Picks,
  theirs: readonly IServiceParameter[],
  lack: string,
  at: Place,
  sources: Sources,
  areInputs: boolean,
): Picked[] {
  const all = (Array.isArray(picks) ? picks : at.keys).map((id, index): Picked => {
    const written = Array.isArray(picks) ? id : (picks[id] ?? id);
    const here = at.child(Array.isArray(picks) ? index : id);
    const { from = id, type, columns, ...facts } = typeof written === 'string' ? { from: written } : written;
    const source = parameterIn(theirs, from, lack, here);
    if (type !== undefined && typeNamed(type) !== source.type && !(isPlain(source.type) && isPlain(typeNamed(type))))
      here.child('type').fail(`"${from}" is ${source.type}, which cannot be made ${type}. Remove the type.`);
    if (columns && source.type !== 'LIST') here.child('columns').fail(`"${from}" is no list. Remove the columns.`);
    const inner =
      columns &&
      picked(columns, source.parameters, `"${from}" has no column`, here.child('columns'), sources, areInputs);
    if (inner?.length === 0) here.child('columns').fail('a list needs a column. Name one.');
    if (inner && areInputs)
      assertGiven(
        `"${from}"`,
        source.parameters,
        inner.map(({ pick }) => pick.theirs),
        here.child('columns'),
      );
    const parameters = inner?.map(({ parameter }) => parameter) ?? source.parameters;
    // What a view names is what its callers need, so it is not folded away.
    const base = {
      ...source,
      id,
      advanced: false,
      parameters,
      type: type === undefined ? source.type : typeNamed(type),
    };
    const parameter = withFacts(base, facts, here, sources);
    if (isRequired(source) && !parameter.mandatory && parameter.default === undefined && areInputs)
      here.fail(`the source needs "${from}". Keep it mandatory, or give it a default.`);
    return { parameter, pick: { ours: id, theirs: from, columns: inner?.map(({ pick }) => pick) } };
  });
  const twice = all.find(({ pick }, index) => all.findIndex((other) => other.pick.theirs === pick.theirs) < index);
  if (twice && areInputs)
    at.child(twice.pick.ours).fail(`"${twice.pick.theirs}" is given by another input too. Keep one.`);
  return all;
}

function fixedOf(source: IServiceDescription, at: Place, sources: Sources): Record<string, unknown> {
  const pairs = at.keys.map((id): [string, unknown] => {
    const here = at.child(id);
    const { type, nullable } = parameterIn(source.inbound.parameters, id, `"${source.id}" has no input`, here);
    if (here.plain === null && !nullable) here.fail('the value is empty. Give one, or remove the key.');
    const value = type === 'JSON' && here.plain !== null ? here.json : here.plain;
    const why = sources.whyRefused(source, id, value);
    return why === undefined ? [id, value] : here.fail(`"${source.id}" would refuse this. ${why}`);
  });
  return Object.fromEntries(pairs);
}

function pagingOf(
  view: View,
  source: IServiceDescription,
  named: readonly Picked[] | undefined,
  at: Place,
): Paging | undefined {
  if (!view.pages) return undefined;
  const { id, inbound, outbound } = source;
  const {
    by,
    input = '',
    first = by === 'number' ? 1 : 0,
    next = by === 'link' ? 'headers.Link' : '',
    maxRows = MAX_ROWS,
  } = view.pages;
  if ((view.effect ?? source.effect ?? 'read') !== 'read')
    at.fail(`"${id}" writes, and would do so for each page. If it only reads, give this view "effect: read".`);
  const takes = { number: ['input', 'first'], offset: ['input', 'first'], cursor: ['input', 'next'], link: ['next'] }[
    by
  ];
  for (const key of ['input', 'first', 'next'])
    if (at.child(key).exists && !takes.includes(key)) at.child(key).fail(`pages by ${by} take no "${key}". Remove it.`);
  if (takes.includes('input') && input === '')
    at.fail(`"input" is missing. Name the input of "${id}" that takes the ${by}.`);
  if (takes.includes('next') && next === '')
    at.fail(`"next" is missing. Name the output of "${id}" that holds the next cursor.`);
  if (input !== '') parameterIn(inbound.parameters, input, `"${id}" has no input`, at.child('input'));
  const nextId =
    outbound.parameters.find((each) => by === 'link' && each.id.toLowerCase() === next.toLowerCase())?.id ?? next;
  const single = outbound.parameters.filter(({ type }) => type !== 'LIST');
  if (next !== '') parameterIn(single, nextId, `"${id}" has no output`, at.child('next'));

  const lists = outbound.parameters.filter(({ type }) => type === 'LIST');
  const shown = lists.filter((list) => named?.some(({ pick }) => pick.theirs === list.id) ?? true);
  const list = view.pages.list ?? (shown.length === 1 ? shown[0]?.id : undefined);
  if (list === undefined)
    at.fail(`the outputs must have one list to page, and have ${shown.length}. Name it as "list".`);
  parameterIn(shown, list, 'the outputs have no list', at.child('list'));
  const settable = inbound.parameters.filter(
    (each) => each.type !== 'LIST' && !Object.hasOwn(view.fixed ?? {}, each.id),
  );
  const linked =
    by === 'link' ? Object.fromEntries(settable.map((each) => [each.id.replace(/^query\./, ''), each.id])) : {};
  const isJson = (all: readonly IServiceParameter[], name: string): boolean =>
    all.some((each) => each.id === name && each.type === 'JSON');
  const isQuoted = isJson(single, nextId) && !isJson(inbound.parameters, input);
  return { by, input, first, next: nextId, isQuoted, list, maxRows, linked };
}

/** The rest of a vendor's text mostly speaks of fields and options that a view has left out. */
const firstParagraph = (text: LocalizedText): LocalizedText =>
  Object.fromEntries(Object.entries(text).map(([locale, each]) => [locale, each.split(/\r?\n\r?\n/, 1)[0] ?? '']));

/** A view as its source makes it. Throws a `SourceError` if the two do not fit. */
export function deriveView(outline: IServiceDescription, view: View, at: Place, sources: Sources): IServiceDescription {
  const source = sourceAt(at.child('from'), sources);
  const { id, inbound, outbound } = source;
  const fixed = fixedOf(source, at.child('fixed'), sources);
  const named =
    view.outputs &&
    picked(view.outputs, outbound.parameters, `"${id}" has no output`, at.child('outputs'), sources, false);
  const paging = pagingOf(view, source, named, at.child('pages'));
  if (paging && Object.hasOwn(fixed, paging.input))
    at.child('fixed').child(paging.input).fail('"pages" sets this input. Remove it.');
  const taken = [...Object.keys(fixed), ...(paging ? [paging.input] : [])];
  const inputs = view.inputs
    ? picked(view.inputs, inbound.parameters, `"${id}" has no input`, at.child('inputs'), sources, true)
    : inbound.parameters.filter((each) => !taken.includes(each.id)).map(whole);
  const clash = inputs.find(({ pick }) => taken.includes(pick.theirs))?.pick;
  if (clash) at.child('inputs').child(clash.ours).fail(`"${clash.theirs}" is set by "fixed" or "pages" too. Keep one.`);
  assertGiven(`"${id}"`, inbound.parameters, [...taken, ...inputs.map(({ pick }) => pick.theirs)], at.child('inputs'));

  // These speak of one page, and would mislead beside the rows of all.
  const ofOnePage = paging ? [paging.next, 'headers.Link', 'otherFields', TRUNCATED.id] : [];
  const outputs = named ?? outbound.parameters.filter((each) => !ofOnePage.includes(each.id)).map(whole);
  const hasOwnTruncated = outputs.some(({ pick }) => pick.ours === TRUNCATED.id);
  if (paging && hasOwnTruncated) at.child('outputs').child(TRUNCATED.id).fail('"pages" adds this output. Remove it.');
  // A view must not hide that its source has cut a list.
  const cut = outbound.parameters.find((each) => each.id === TRUNCATED.id);
  const showsList = outputs.some(({ parameter }) => parameter.type === 'LIST');
  if (cut && showsList && !paging && !hasOwnTruncated && !outputs.some(({ pick }) => pick.theirs === cut.id))
    outputs.push(whole(cut));

  const plan: ViewPlan = {
    source: id,
    fixed,
    paging,
    inputs: inputs.map(({ pick }) => pick),
    outputs: outputs.map(({ pick }) => pick),
  };
  return {
    ...outline,
    defaultLocale: source.defaultLocale,
    name: source.name,
    description: view.inputs || view.outputs ? firstParagraph(source.description) : source.description,
    ...wordsOf(view),
    effect: view.effect ?? source.effect,
    deprecated: view.deprecated ?? source.deprecated,
    inbound: inboundWith(
      plan,
      withInheritedChoices(
        inputs.map(({ parameter }) => parameter),
        plan.inputs,
        inbound.parameters,
        fixed,
      ),
    ),
    outbound: { parameters: [...outputs.map(({ parameter }) => parameter), ...(paging ? [TRUNCATED] : [])] },
    location: `${at.file}:${at.child('inputs').line}`,
  };
}
