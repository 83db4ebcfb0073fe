import { ServiceError, type IServiceDescription, type Row } from '../../../sdk/index.js';
import { checkInputs, checkInputsInSlices, defaultOf, type Typing } from './inputs.js';
import { whyUnenforceable } from './constraints.js';
import type { MappingContext, MappingStep, MappingWork, Needs } from './compiled-mapping.js';
import {
  anyColumn,
  cell,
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
import type { Scope } from './reading.js';
import { shortened } from './values/mapping-error.js';
import { Run } from './run.js';
import { nearestOrFirst } from './xpath/nearest.js';
import { messageOf, SourceError } from '../../reporting/problems.js';

const LONGEST_FAULT = 2000;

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

/** Throws if an input's constraints cannot be enforced, or would refuse its own default. */
function checkDeclared(columns: Columns | undefined, location: string, outer?: Columns): void {
  if (!columns) return;
  const siblings = outer ? new Map([...outer, ...columns]) : columns;
  for (const column of columns.values()) {
    checkDeclared(column.columns, location, siblings);
    const fault = whyUnenforceable(column, siblings);
    if (fault !== undefined) throw new SourceError(location, undefined, `the input "${column.id}" ${fault}`);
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

/** One side's rules, with what they read and what reaches each target. */
interface Side {
  readonly columns: Columns;
  readonly root?: Rule;
  readonly sources: readonly Source[];
  readonly reachedBy: ReadonlyMap<string, ReadonlySet<Source['kind']>>;
}

/** Throws a `SourceError` with the line of a faulty mapping. */
export function compileSide(description: IServiceDescription, side: MappingSide): Side {
  const location = description.location ?? `the description "${description.id}"`;
  const columns = toColumns(description[side].parameters);
  if (side === 'inbound') checkDeclared(columns, location);
  const root = compileRules(side, description[side], columns, location);
  const sources: Source[] = [];
  const reachedBy = new Map((root ? [] : [...columns.keys()]).map((id) => [id, new Set<Source['kind']>(['name'])]));
  // A target inside a list is a column of that list, so a source reaches each target above and below it.
  const visit = ({ source, target, children }: Rule, above: Source['kind'][]): Source['kind'][] => {
    if (source) sources.push(source);
    const own = source ? [...above, source.kind] : above;
    const all = own.concat(...children.map((child) => visit(child, own)));
    if (target) reachedBy.set(target.name, new Set([...(reachedBy.get(target.name) ?? []), ...all]));
    return all;
  };
  if (root) visit(root, []);
  return { columns, root, sources, reachedBy };
}

const reachedFrom = ({ reachedBy }: Side, ...kinds: Source['kind'][]): string[] =>
  [...reachedBy].flatMap(([name, own]) => (kinds.some((kind) => own.has(kind)) ? name : []));

const choiceServicesIn = (columns: Columns | undefined): string[] =>
  [...(columns?.values() ?? [])].flatMap((each) => each.choicesFrom?.service ?? choiceServicesIn(each.columns));

export function needsFrom(inbound: Side, outboundSources: readonly Source[]): Needs {
  const sources = [...inbound.sources, ...outboundSources];
  const namesOf = (kind: Source['kind']): string[] => [
    ...new Set(sources.flatMap((each) => (each.kind === kind ? each.name : []))),
  ];
  return {
    valueNames: namesOf('config'),
    secretNames: namesOf('secret'),
    connectionNames: namesOf('connection'),
    choiceServices: choiceServicesIn(inbound.columns),
    settingNames: namesOf('setting'),
    callerTargets: reachedFrom(inbound, 'name', 'user'),
  };
}

/** A description, compiled once. Its methods throw `ServiceError`. */
export class CompiledMapping {
  readonly needs: Needs;
  /** Whether any mapping reads `user:`. */
  readonly readsUser: boolean;
  /** The transport parameters that the caller's inputs can reach. */
  readonly callerParameters: readonly string[];
  /** The transport parameters that are written as a document. */
  readonly documentTypes: Readonly<Record<string, DocumentType>>;
  private readonly file: string;
  readonly inputs: Columns;
  /** Whether the value of any input must be among those that another service gives. */
  readonly checksChoices: boolean;
  private readonly outputs: Columns;
  /** Whether any input is nullable. */
  readonly takesNulls: boolean;
  /** The outputs as a call that is not typed gives them. It is absent if they are the same. */
  readonly untyped?: (outputs: InputRow) => InputRow;
  private readonly takesSecrets: boolean;
  private readonly inbound?: Rule;
  private readonly outbound?: Rule;
  private readonly faults?: Rule;
  /** Nothing for a step that only hands values on, and so is quick whatever their size. */
  readonly work: Readonly<Record<MappingStep, MappingWork | undefined>>;
  /** The transport parameters that a secret goes into. */
  private readonly secretTargets: readonly string[];

  constructor(description: IServiceDescription) {
    const [inbound, outbound] = [compileSide(description, 'inbound'), compileSide(description, 'outbound')];
    // Callers read the messages of a failed call, and the host's folders are none of their business.
    this.file = description.location?.replace(/^.*[/\\]/, '') ?? `The description "${description.id}"`;
    ({ columns: this.inputs, root: this.inbound } = inbound);
    ({ columns: this.outputs, root: this.outbound } = outbound);
    this.checksChoices = anyColumn(this.inputs, ({ choicesFrom, advisory }) => choicesFrom !== undefined && !advisory);
    this.takesNulls = anyColumn(this.inputs, ({ nullable }) => nullable === true);
    this.takesSecrets = anyColumn(this.inputs, ({ secret }) => secret === true);
    if (anyColumn(this.outputs, ({ plainStrings }) => plainStrings === true))
      this.untyped = (outputs) => withPlainStrings(this.outputs, outputs);
    this.faults = faultRules(this.outbound);
    this.work = { mapIn: workOf(this.inbound), mapOut: workOf(this.outbound), faultOf: workOf(this.faults) };

    const documentTypes = new Map<string, DocumentType>();
    for (const [rule, above] of everyRule(this.inbound)) {
      const isColumn = above.some(({ target }) => target && !target.document);
      if (rule.target?.document && !isColumn) documentTypes.set(rule.target.name, rule.target.document);
    }
    this.documentTypes = Object.freeze(Object.fromEntries(documentTypes));
    this.needs = needsFrom(inbound, outbound.sources);
    this.readsUser = [...inbound.sources, ...outbound.sources].some(({ kind }) => kind === 'user');
    this.callerParameters = Object.freeze(reachedFrom(inbound, 'name'));
    this.secretTargets = reachedFrom(inbound, 'secret', 'connection');
  }

  /** Checks a request's `inputs`, which may be any JSON value, against the declared ones. */
  checkInputs(inputs: unknown, typed?: Typing): InputRow {
    return checkInputs(this.inputs, inputs, typed);
  }

  /** The same, but it lets other calls through while it checks long lists. */
  checkInputsInSlices(inputs: unknown, typed?: Typing): InputRow | Promise<InputRow> {
    return checkInputsInSlices(this.inputs, inputs, typed);
  }

  /** The texts of those checked inputs that are declared secret. */
  secretsIn(inputs: InputRow): string[] {
    return this.takesSecrets ? secretsInRow(inputs, this.inputs, false) : [];
  }

  /** The parameters for the transport. The names of those that are an explicit null are added to `nulls`. */
  mapIn(inputs: InputRow, context: MappingContext, nulls?: Set<string>): Row {
    if (this.inbound === undefined) return this.takesNulls ? withoutNulls(inputs, nulls) : (inputs as Row);
    return new Run('inbound', this.file, context).map(this.inbound, { row: inputs }, undefined, nulls);
  }

  /** The outputs. Throws `SERVICE_FAULT` if a mapping to `error:message` yields text. */
  mapOut(sent: Row, returned: InputRow, context: MappingContext): InputRow {
    const scope = this.outboundScope(sent, returned);
    if (this.outbound === undefined) return this.outputsByName(returned, scope.outer.row, context);
    const run = new Run('outbound', this.file, context);
    let fault: string;
    try {
      const outputs = run.map(this.outbound, scope, this.outputs);
      if (run.fault === '') return outputs;
      fault = shortened(run.fault, LONGEST_FAULT);
    } catch (error) {
      // An answer that reports a fault often lacks the shape that the other mappings expect.
      fault = this.faultOf(sent, returned, { ...context, trace: undefined });
      if (fault === '') throw error;
    }
    throw new ServiceError('SERVICE_FAULT', fault);
  }

  /** The declared outputs, taken by name from a row that no mapping has made. */
  declaredOutputs(row: Row): Row {
    return takeByName(this.outputs, (name) => cell(row, name), this.file) as Row;
  }

  /** For a failed status: the text that mappings to `error:message` yield, or `""`. It never throws. */
  faultOf(sent: Row, returned: InputRow, context: MappingContext): string {
    if (this.faults === undefined) return '';
    const run = new Run('outbound', this.file, context, true);
    run.map(this.faults, this.outboundScope(sent, returned));
    return shortened(run.fault, LONGEST_FAULT);
  }

  /** What was returned, and behind it what was sent, less each parameter that a secret went into. */
  private outboundScope(sent: Row, returned: InputRow): Scope & { outer: Scope } {
    const visible = { ...sent };
    for (const name of this.secretTargets) delete visible[name];
    return { row: returned, outer: { row: visible } };
  }

  private outputsByName(row: InputRow, sent: InputRow, { trace, keepsNulls }: MappingContext): InputRow {
    const read = (name: string): InputValue | undefined => cell(Object.hasOwn(row, name) ? row : sent, name);
    for (const name of trace ? this.outputs.keys() : []) {
      if (read(name) !== undefined) continue;
      const nearest = nearestOrFirst(name, [...Object.keys(row), ...Object.keys(sent)]);
      trace?.({ stage: 'outbound', label: `${name}, by name`, text: 'matched nothing', nearest });
    }
    return takeByName(this.outputs, read, this.file, keepsNulls);
  }
}

/** Compiles a description's mappings. Throws a `SourceError` with the line of a faulty one. */
export function compileMapping(description: IServiceDescription): CompiledMapping {
  return new CompiledMapping(description);
}
