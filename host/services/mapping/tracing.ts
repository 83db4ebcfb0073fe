import { counted } from '../../reporting/words.js';
import type { TraceStep } from './compiled-mapping.js';
import { Nodes, type Found, type SourceReader, type Scope } from './reading.js';
import type { Rule, MappingSide } from './rules.js';
import { nearestInDocument, nearestOrFirst } from './xpath/nearest.js';

function labelOf({ mapping }: Rule): string {
  const side = (...parts: (string | undefined)[]): string => parts.filter(Boolean).join(' ') || '.';
  return `${side(mapping.source, mapping.sourceRef)} → ${side(mapping.target, mapping.targetRef)}`;
}

function nearest(rule: Rule, scope: Scope, reader: SourceReader): string[] {
  const focus = rule.ref && reader.focus(rule, scope);
  if (rule.ref && focus) return nearestInDocument(rule.ref.expression, rule.ref.namespaces, focus);
  if (rule.source?.kind !== 'name') return [];
  const names: string[] = [];
  for (let each: Scope | undefined = scope; each; each = each.outer) names.push(...Object.keys(each.row));
  // An input that is declared but was not given is no slip.
  return rule.source.column || names.includes(rule.source.name) ? [] : nearestOrFirst(rule.source.name, names);
}

/** What a trace says of one mapping. */
export function traceStep(stage: MappingSide, rule: Rule, found: Found, scope: Scope, reader: SourceReader): TraceStep {
  const step = { stage, label: labelOf(rule), line: rule.mapping.line };
  if (found === undefined || (found instanceof Nodes && found.nodes.length === 0)) {
    return { ...step, text: 'matched nothing', nearest: nearest(rule, scope, reader) };
  }
  if (found === null) return { ...step, text: 'null' };
  if (typeof found === 'string') return { ...step, text: found };
  if (Array.isArray(found)) return { ...step, text: counted(found.length, 'row') };
  const text = rule.children.length > 0 ? counted(found.nodes.length, 'row') : found.text;
  return { ...step, text };
}
