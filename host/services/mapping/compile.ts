import { ServiceError, type IServiceDescription, type Row } from '../../../sdk/index.js';
import { checkInputs, checkInputsInSlices, defaultOf } from './inputs.js';
import type { MappingContext, CompiledMapping, MappingStep, MappingWork } from './compiled-mapping.js';
import {
  anyColumn,
  cell,
  setCell,
  takeByName,
  toColumns,
  withoutNulls,
  withPlainStrings,
  type Column,
  type Columns,
  type InputRow,
  type InputValue,
} from './rows.js';
import { compileRules, everyRule, type DocumentType, type MappingSide, type Rule, type Source } from './rules.js';
import { Run } from './run.js';
import { nearestOrFirst } from './xpath/nearest.js';
import { messageOf, SourceError } from '../../reporting/problems.js';

const LONGEST_FAULT = 2000;

interface OutboundScope {
  readonly row: InputRow;
  readonly outer: { readonly row: Row };
}

/** The rules that lead to `error:message`, and no others. */
function faultRules(rule: Rule | undefined): Rule | undefined {
  if (rule === undefined || rule.target?.kind === 'fault') return rule;
  const children = rule.children.map(faultRules).filter((child) => child !== undefined);
  return children.length > 0 ? { ...rule, children } : undefined;
}

/** An axis, or a predicate that looks beyond its own node. */
const SEARCHES = /::|\[[^\]]*(\/|\.\.)/;

function workOf(root: Rule | undefined): MappingWork | undefined {
  const rules = [...everyRule(root)].map(([rule]) => rule);
  const isWork = ({ ref, target, source, children }: Rule): boolean =>
    Boolean(ref ?? target?.document ?? (source && children.length > 0));
  if (!rules.some(isWork)) return undefined;
  return {
    reads: new Set(rules.flatMap(({ source }) => (source?.kind === 'name' ? source.name : []))),
    searches: rules.some(({ mapping }) => SEARCHES.test(mapping.sourceRef ?? '')),
  };
}

function checkDefaults(columns: Columns | undefined, location: string): void {
  for (const column of columns?.values() ?? []) {
    checkDefaults(column.columns, location);
    try {
      if (column.default !== undefined) defaultOf(column);
    } catch (error) {
      throw new SourceError(location, undefined, `the default of "${column.id}" would be refused: ${messageOf(error)}`);
    }
  }
}

function secretTexts(value: InputValue, column: Column | undefined, isSecret: boolean): string[] {
  if (value === null) return [];
  if (typeof value !== 'string') return value.flatMap((row) => secretsInRow(row, column?.columns, isSecret));
  if (!isSecret) return [];
  // The parts of a JSON value may be written, and so quoted, one by one.
  const parts = column?.type === 'JSON' ? [...value.matchAll(/"([^"\\]*(?:\\.[^"\\]*)*)"(\s*:)?/g)] : [];
  return [value, ...parts.flatMap(([, text = '', colon]) => (colon ? [] : (JSON.parse(`"${text}"`) as string)))];
}

function secretsInRow(row: InputRow, columns: Columns | undefined, allSecret: boolean): string[] {
  return Object.entries(row).flatMap(([name, value]) => {
    const column = columns?.get(name);
    return secretTexts(value, column, allSecret || column?.secret === true);
  });
}

const locationOf = ({ location, id }: IServiceDescription): string => location ?? `the description "${id}"`;

class RuleMapping implements CompiledMapping {
  readonly valueNames: readonly string[];
  readonly secretNames: readonly string[];
  readonly connectionNames: readonly string[];
  readonly readsUser: boolean;
  readonly callerParameters: readonly string[];
  readonly documentTypes: Readonly<Record<string, DocumentType>>;
  private readonly file: string;
  private readonly inputs: Columns;
  private readonly outputs: Columns;
  readonly takesNulls: boolean;
  readonly untyped?: (outputs: InputRow) => InputRow;
  private readonly takesSecrets: boolean;
  private readonly inbound?: Rule;
  private readonly outbound?: Rule;
  private readonly faults?: Rule;
  private readonly work: Readonly<Record<MappingStep, MappingWork | undefined>>;
  /** For each transport parameter: the kinds of source that can reach it. */
  private readonly reachedBy = new Map<string, Set<Source['kind']>>();

  constructor(description: IServiceDescription) {
    const location = locationOf(description);
    // Callers read the messages of a failed call, and the host's folders are none of their business.
    this.file = description.location?.replace(/^.*[/\\]/, '') ?? `The description "${description.id}"`;
    this.inputs = toColumns(description.inbound.parameters);
    checkDefaults(this.inputs, location);
    this.takesNulls = anyColumn(this.inputs, ({ nullable }) => nullable === true);
    this.takesSecrets = anyColumn(this.inputs, ({ secret }) => secret === true);
    this.outputs = toColumns(description.outbound.parameters);
    if (anyColumn(this.outputs, ({ plainStrings }) => plainStrings === true))
      this.untyped = (outputs) => withPlainStrings(this.outputs, outputs);
    this.inbound = compileRules('inbound', description.inbound, this.inputs, location);
    this.outbound = compileRules('outbound', description.outbound, this.outputs, location);
    this.faults = faultRules(this.outbound);
    this.work = { mapIn: workOf(this.inbound), mapOut: workOf(this.outbound), faultOf: workOf(this.faults) };

    const documentTypes = new Map<string, DocumentType>();
    for (const [rule, above] of everyRule(this.inbound)) {
      const chain = [...above, rule];
      // A target inside a list is a column of that list, so each target on the way counts as reached.
      for (const { target } of chain) {
        if (target === undefined) continue;
        const kinds = this.reachedBy.get(target.name) ?? new Set();
        for (const { source } of chain) if (source) kinds.add(source.kind);
        this.reachedBy.set(target.name, kinds);
      }
      const isColumn = above.some(({ target }) => target && !target.document);
      if (rule.target?.document && !isColumn) documentTypes.set(rule.target.name, rule.target.document);
    }
    this.documentTypes = Object.freeze(Object.fromEntries(documentTypes));

    const sources = [...everyRule(this.inbound), ...everyRule(this.outbound)].flatMap(([{ source }]) => source ?? []);
    const namesOf = (kind: Source['kind']): string[] => [
      ...new Set(sources.filter((source) => source.kind === kind).map(({ name }) => name)),
    ];
    this.valueNames = namesOf('config');
    this.secretNames = namesOf('secret');
    this.connectionNames = namesOf('connection');
    this.readsUser = namesOf('user').length > 0;
    const reached = [...this.reachedBy].filter(([, kinds]) => kinds.has('name')).map(([name]) => name);
    this.callerParameters = Object.freeze(this.inbound ? reached : [...this.inputs.keys()]);
  }

  callerSets(transportParameter: string): boolean {
    if (this.inbound === undefined) return this.inputs.has(transportParameter);
    const kinds = this.reachedBy.get(transportParameter);
    return kinds !== undefined && (kinds.has('name') || kinds.has('user'));
  }

  workOf(step: MappingStep): MappingWork | undefined {
    return this.work[step];
  }

  checkInputs(inputs: unknown, typed?: boolean): InputRow {
    return checkInputs(this.inputs, inputs, typed);
  }

  checkInputsInSlices(inputs: unknown, typed?: boolean): InputRow | Promise<InputRow> {
    return checkInputsInSlices(this.inputs, inputs, typed);
  }

  secretsIn(inputs: InputRow): string[] {
    return this.takesSecrets ? secretsInRow(inputs, this.inputs, false) : [];
  }

  mapIn(inputs: InputRow, context: MappingContext, nulls?: Set<string>): Row {
    if (this.inbound === undefined) return this.takesNulls ? withoutNulls(inputs, nulls) : (inputs as Row);
    return new Run('inbound', this.file, context).map(this.inbound, { row: inputs }, undefined, nulls);
  }

  mapOut(sent: Row, returned: InputRow, context: MappingContext): InputRow {
    const scope = this.outboundScope(sent, returned);
    if (this.outbound === undefined) return this.outputsByName(scope, context);
    const run = new Run('outbound', this.file, context);
    let fault: string;
    try {
      const outputs = run.map(this.outbound, scope, this.outputs);
      if (run.fault === '') return outputs;
      fault = shortened(run.fault);
    } catch (error) {
      // An answer that reports a fault often lacks the shape that the other mappings expect.
      fault = this.faultOf(sent, returned, { ...context, trace: undefined });
      if (fault === '') throw error;
    }
    throw new ServiceError('SERVICE_FAULT', fault);
  }

  declaredOutputs(row: Row): Row {
    return takeByName(this.outputs, (name) => cell(row, name), this.file) as Row;
  }

  faultOf(sent: Row, returned: InputRow, context: MappingContext): string {
    if (this.faults === undefined) return '';
    const run = new Run('outbound', this.file, context, true);
    run.map(this.faults, this.outboundScope(sent, returned));
    return shortened(run.fault);
  }

  /** What was returned, and behind it what was sent, less each parameter that a secret went into. */
  private outboundScope(sent: Row, returned: InputRow): OutboundScope {
    if (this.secretNames.length + this.connectionNames.length === 0) return { row: returned, outer: { row: sent } };
    const visible: Row = {};
    for (const [name, value] of Object.entries(sent)) {
      const kinds = this.reachedBy.get(name);
      if (!kinds?.has('secret') && !kinds?.has('connection')) setCell(visible, name, value);
    }
    return { row: returned, outer: { row: visible } };
  }

  private outputsByName({ row, outer }: OutboundScope, { trace, keepsNulls }: MappingContext): InputRow {
    const sent = outer.row;
    const read = (name: string): InputValue | undefined => cell(Object.hasOwn(row, name) ? row : sent, name);
    for (const name of trace ? this.outputs.keys() : []) {
      if (read(name) !== undefined) continue;
      const nearest = nearestOrFirst(name, [...Object.keys(row), ...Object.keys(sent)]);
      trace?.({ stage: 'outbound', label: `${name}, by name`, text: 'matched nothing', nearest });
    }
    return takeByName(this.outputs, read, this.file, keepsNulls);
  }
}

/** Cuts at a space, since the part of a secret that a cut left behind could no longer be masked. */
function shortened(fault: string): string {
  return fault.length <= LONGEST_FAULT ? fault : `${fault.slice(0, fault.lastIndexOf(' ', LONGEST_FAULT) + 1)}…`;
}

/** Compiles a description's mappings. Throws a `SourceError` with the line of a faulty one. */
export function compileMapping(description: IServiceDescription): CompiledMapping {
  return new RuleMapping(description);
}

/** What is known of one side without keeping its rules. */
export interface CheckedSide {
  /** What it reads of the configuration. */
  readonly sources: readonly Source[];
  /** The targets for which `callerSets` is true. */
  readonly callerTargets: readonly string[];
}

/** Finds the same faults in one side as `compileMapping`, with less work. */
export function checkSide(description: IServiceDescription, side: MappingSide): CheckedSide {
  const columns = toColumns(description[side].parameters);
  if (side === 'inbound') checkDefaults(columns, locationOf(description));
  const root = compileRules(side, description[side], columns, locationOf(description));
  const sources: Source[] = [];
  const callerTargets = new Set(root ? [] : columns.keys());
  /** Whether the caller's value reaches the rule from above, or anything in it. */
  const visit = ({ source, target, children }: Rule, fromAbove: boolean): boolean => {
    if (source?.kind === 'config' || source?.kind === 'secret' || source?.kind === 'connection') sources.push(source);
    const reads = fromAbove || source?.kind === 'name' || source?.kind === 'user';
    const isReached = children.reduce((sofar, child) => visit(child, reads) || sofar, reads);
    if (isReached && target) callerTargets.add(target.name);
    return isReached;
  };
  if (root) visit(root, false);
  return { sources, callerTargets: [...callerTargets] };
}
