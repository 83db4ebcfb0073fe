import type { IServiceDescription } from '../../../sdk/index.js';
import { SourceError } from '../../reporting/problems.js';
import { matchesWildcards } from '../../framework/index.js';
import { didYouMean } from '../../reporting/suggest.js';
import { toColumns, type Column, type Columns } from '../mapping/rows.js';
import { compileRules, everyRule, type Rule, type MappingSide } from '../mapping/rules.js';

type Warn = (rule: Rule, reason: string) => void;

function lintSource(
  rule: Rule,
  above: readonly Rule[],
  constants: string[],
  inputs: Columns | undefined,
  warn: Warn,
): void {
  const { source, mapping } = rule;
  const reads = `the mapping reads "${mapping.source}", which is not a declared`;
  if (source?.kind === 'constant' && source.value === undefined) {
    warn(rule, `${reads} constant.${didYouMean(source.name, constants) || ' Add it under <constants>.'}`);
  }
  const lists = above.flatMap((each) => (each.source?.column?.type === 'LIST' ? [each.source.column.columns] : []));
  if (inputs && source?.kind === 'name' && !source.column && !lists.includes(undefined)) {
    const names = [inputs, ...lists].flatMap((columns) => [...(columns?.keys() ?? [])]);
    warn(rule, `${reads} input.${didYouMean(source.name, names) || ' Add it under <parameters>.'}`);
  }
  if (mapping.sourceRef?.trim() && !rule.ref) {
    warn(rule, 'the sourceRef is ignored, since the source is not a document. Add sourceType="xml" or "json".');
  }
  if (rule.children.length === 0 && rule.target && !source && !above.some((each) => each.source)) {
    warn(rule, 'the mapping has no source, and no parent to read from. Add source="…".');
  }
}

function lintTarget(rule: Rule, above: readonly Rule[], outputs: Columns | undefined, warn: Warn): void {
  const { target, mapping } = rule;
  if (mapping.targetRef?.trim() && !rule.targetPath) {
    warn(rule, 'the targetRef is ignored, since the target is not a document. Add targetType="xml" or "json".');
  }
  if (rule.children.length === 0 && rule.source && !target) warn(rule, 'the mapping has no target. Add target="…".');
  if (!outputs || !rule.ownsTarget || target?.kind !== 'name' || target.column) return;
  const list = above.findLast((each) => each.target?.kind === 'name' && !each.target.document)?.target;
  const declared = list ? list.column?.columns : outputs;
  if (declared === undefined) return;
  const what = list ? `column of "${list.name}"` : 'output';
  const remedy = didYouMean(target.name, declared.keys()) || ' Declare it, or remove the mapping.';
  warn(rule, `the mapping writes "${mapping.target}", which is not a declared ${what}.${remedy}`);
}

/** An optional input that is left out becomes `""` in JSON, which erases data or fails the far side's checks. */
function lintAbsent({ source, target, targetPath, ifAbsent, children }: Rule): string | undefined {
  const input = source?.column;
  const isOptional = input && !input.mandatory && input.default === undefined && input.type !== 'LIST';
  if (!isOptional || ifAbsent || target?.document !== 'json' || !targetPath || children.length > 0) return undefined;
  return (
    `the optional input "${input.id}" is sent as "" when a caller leaves it out. ` +
    'Add ifAbsent="omit" to send nothing, or ifAbsent="empty" if that is meant.'
  );
}

function lintUnmapped(root: Rule, outputs: Columns, warn: Warn): void {
  const writers = new Map<Column | undefined, Rule>();
  for (const [rule] of everyRule(root)) if (rule.ownsTarget) writers.set(rule.target?.column, rule);
  const visit = (columns: Columns, parent: Rule, path: string): void => {
    for (const column of columns.values()) {
      const writer = writers.get(column);
      if (!writer)
        warn(parent, `nothing maps to the output "${path}${column.id}", so it is always empty. Map it, or remove it.`);
      else if (column.columns && writer.children.length > 0) visit(column.columns, writer, `${path}${column.id}/`);
    }
  };
  visit(outputs, root, '');
}

function lintSide(description: IServiceDescription, stage: MappingSide): SourceError[] {
  const file = description.location ?? `the description "${description.id}"`;
  const binding = description[stage];
  const columns = toColumns(binding.parameters);
  let root: Rule | undefined;
  try {
    root = compileRules(stage, binding, columns, file);
  } catch (error) {
    // That is an error, and `compileMapping` reports it.
    if (error instanceof SourceError) return [];
    throw error;
  }
  const warnings: SourceError[] = [];
  const warn: Warn = (rule, reason) => warnings.push(new SourceError(file, rule.mapping.line, reason));
  const constants = Object.keys(binding.constants ?? {});
  for (const [rule, above] of everyRule(root)) {
    lintSource(rule, above, constants, stage === 'inbound' ? columns : undefined, warn);
    lintTarget(rule, above, stage === 'outbound' ? columns : undefined, warn);
    const absent = lintAbsent(rule);
    if (absent !== undefined) warn(rule, absent);
  }
  if (root && stage === 'outbound') lintUnmapped(root, columns, warn);
  if (!root && constants.length > 0) {
    warnings.push(
      new SourceError(file, undefined, `<${stage}> has constants, but no <mapping> that reads them. Add one.`),
    );
  }
  return warnings;
}

/** The likely slips in a description's mappings. None of them stops it from running. */
export function lintDescription(description: IServiceDescription): SourceError[] {
  return [...lintSide(description, 'inbound'), ...lintSide(description, 'outbound')];
}

/** The parameter of the transport that `name` was likely meant to be. */
function nearestParameter(name: string, known: readonly string[]): string {
  const prefixes = known.filter((pattern) => /^[^*]+\*$/.test(pattern)).map((pattern) => pattern.slice(0, -1));
  // A pattern is compared by its fixed start, so that a slip there is not outweighed by the rest of the name.
  const completed = prefixes.flatMap((prefix) => [-1, 0, 1].map((shift) => prefix + name.slice(prefix.length + shift)));
  const near = didYouMean(name, [...known.filter((pattern) => !pattern.includes('*')), ...completed]);
  // A bare name such as X-Api-Key most often lacks the prefix for headers.
  const header = prefixes.find((prefix) => prefix.endsWith('header-'));
  return near || (header && !name.startsWith(header.split('-')[0] ?? '') ? ` Did you mean "${header}${name}"?` : '');
}

/** The mappings that write a parameter which neither the transport nor the outbound side reads. `known` are patterns. */
export function lintTransportParameters(description: IServiceDescription, known: readonly string[]): SourceError[] {
  const { inbound, outbound, transportId, location = `the description "${description.id}"` } = description;
  const rulesOf = (stage: MappingSide): [Rule, readonly Rule[]][] => [
    ...everyRule(compileRules(stage, description[stage], toColumns(description[stage].parameters), location)),
  ];
  const readBack = outbound.mapping
    ? rulesOf('outbound').map(([{ source }]) => source?.name)
    : outbound.parameters.map(({ id }) => id);
  const written = inbound.mapping
    ? rulesOf('inbound')
        .filter(([{ ownsTarget }, above]) => ownsTarget && !above.some(({ target }) => target && !target.document))
        .map(([{ target, mapping }]) => ({ name: target?.name ?? '', line: mapping.line }))
    : inbound.parameters.map(({ id }) => ({ name: id, line: undefined }));
  return written
    .filter(
      ({ name }) => !readBack.includes(name) && !known.some((pattern) => matchesWildcards(pattern.split('*'), name)),
    )
    .map(({ name, line }) => {
      const remedy = nearestParameter(name, known) || ` It reads ${known.join(', ')}.`;
      return new SourceError(location, line, `${transportId} has no parameter "${name}", so it is not sent.${remedy}`);
    });
}
