import { ServiceError, type IServiceDescription, type Row } from '../../../sdk/index.js';
import { checkInputs } from './inputs.js';
import type { MappingContext, CompiledMapping } from './compiled-mapping.js';
import type { Scope } from './reading.js';
import { cell, setCell, takeByName, toColumns, type Columns } from './rows.js';
import { compileRules, everyRule, type DocumentType, type Rule, type Source } from './rules.js';
import { Run } from './run.js';
import { nearestOrFirst } from './xpath/nearest.js';

const LONGEST_FAULT = 2000;

/** The rules that lead to `error:message`, and no others. */
function faultRules(rule: Rule | undefined): Rule | undefined {
  if (rule === undefined || rule.target?.kind === 'fault') return rule;
  const children = rule.children.map(faultRules).filter((child) => child !== undefined);
  return children.length > 0 ? { ...rule, children } : undefined;
}

class RuleMapping implements CompiledMapping {
  readonly valueNames: readonly string[];
  readonly secretNames: readonly string[];
  readonly documentTypes: Readonly<Record<string, DocumentType>>;
  private readonly file: string;
  private readonly inputs: Columns;
  private readonly outputs: Columns;
  private readonly inbound?: Rule;
  private readonly outbound?: Rule;
  private readonly faults?: Rule;
  /** For each transport parameter: the kinds of source that can reach it. */
  private readonly reachedBy = new Map<string, Set<Source['kind']>>();

  constructor(description: IServiceDescription) {
    const location = description.location ?? `the description "${description.id}"`;
    // Callers read the messages of a failed call, and the host's folders are none of their business.
    this.file = description.location?.replace(/^.*[/\\]/, '') ?? `The description "${description.id}"`;
    this.inputs = toColumns(description.inbound.parameters);
    this.outputs = toColumns(description.outbound.parameters);
    this.inbound = compileRules('inbound', description.inbound, this.inputs, location);
    this.outbound = compileRules('outbound', description.outbound, this.outputs, location);
    this.faults = faultRules(this.outbound);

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
  }

  callerSets(transportParameter: string): boolean {
    if (this.inbound === undefined) return this.inputs.has(transportParameter);
    const kinds = this.reachedBy.get(transportParameter);
    return kinds !== undefined && (kinds.has('name') || kinds.has('user'));
  }

  checkInputs(inputs: unknown): Row {
    return checkInputs(this.inputs, inputs);
  }

  mapIn(inputs: Row, context: MappingContext): Row {
    if (this.inbound === undefined) return inputs;
    return new Run('inbound', this.file, context).map(this.inbound, { row: inputs });
  }

  mapOut(sent: Row, returned: Row, context: MappingContext): Row {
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

  faultOf(sent: Row, returned: Row, context: MappingContext): string {
    if (this.faults === undefined) return '';
    const run = new Run('outbound', this.file, context, true);
    run.map(this.faults, this.outboundScope(sent, returned));
    return shortened(run.fault);
  }

  /** What was returned, and behind it what was sent, less each parameter that a secret went into. */
  private outboundScope(sent: Row, returned: Row): Scope {
    if (this.secretNames.length === 0) return { row: returned, outer: { row: sent } };
    const visible: Row = {};
    for (const [name, value] of Object.entries(sent)) {
      if (!this.reachedBy.get(name)?.has('secret')) setCell(visible, name, value);
    }
    return { row: returned, outer: { row: visible } };
  }

  private outputsByName({ row, outer }: Scope, { trace }: MappingContext): Row {
    const sent = outer?.row ?? {};
    const read = (name: string): Row[string] | undefined => cell(row, name) ?? cell(sent, name);
    for (const name of trace ? this.outputs.keys() : []) {
      if (read(name) !== undefined) continue;
      const nearest = nearestOrFirst(name, [...Object.keys(row), ...Object.keys(sent)]);
      trace?.({ stage: 'outbound', label: `${name}, by name`, text: 'matched nothing', nearest });
    }
    return takeByName(this.outputs, read, this.file);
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
