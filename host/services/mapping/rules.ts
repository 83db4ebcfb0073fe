import { LRUCache } from 'lru-cache';
import type { IServiceBinding, IServiceMapping } from '../../../sdk/index.js';
import { SourceError } from '../../reporting/problems.js';
import { didYouMean } from '../../reporting/suggest.js';
import { parseTargetPath } from './documents/target.js';
import { MappingError } from './values/mapping-error.js';
import { cell, type Column, type Columns } from './rows.js';
import { isName } from './xpath/names.js';
import type { Namespaces, PlainPath } from './xpath/plain-path.js';
import type { Query } from './xpath/focus.js';
import { compileQuery } from './xpath/query.js';
import { parseXPath, type Expression } from './xpath/syntax.js';

export type MappingSide = 'inbound' | 'outbound';
export type DocumentType = 'xml' | 'json';
type MappingType = (typeof TYPES)[number];

/** What a mapping reads. `name` is a parameter of the side being read. */
export interface Source {
  readonly kind: 'name' | 'constant' | 'config' | 'secret' | 'connection' | 'setting' | 'user';
  readonly name: string;
  /** A constant's value, if it is declared. */
  readonly value?: string;
  /** The input's declaration, if it has one. */
  readonly column?: Column;
}

/** What a mapping writes. A child that writes into its parent's document shares its parent's target. */
export interface Target {
  readonly kind: 'name' | 'fault';
  readonly name: string;
  readonly document?: DocumentType;
  /** The output's declaration, if it has one. */
  readonly column?: Column;
}

/** One mapping, with its names resolved and its refs compiled. */
export interface Rule {
  readonly mapping: IServiceMapping;
  /** Absent if it reads from its parent. */
  readonly source?: Source;
  /** How the text that it reads is parsed, if it is. */
  readonly sourceDocument?: DocumentType;
  readonly ref?: { readonly expression: Expression; readonly namespaces: Namespaces; readonly query: Query };
  /** Its ref looks inside its parent's node, and this is how that node is parsed if it holds only text. */
  readonly embedded?: DocumentType;
  readonly target?: Target;
  readonly ownsTarget: boolean;
  readonly targetPath?: PlainPath;
  /** It says outright that it takes one value. */
  readonly scalarOnly: boolean;
  /** It moves a whole JSON value, from a `JSON` input or to a `JSON` output. */
  readonly carriesJson: boolean;
  /** It moves XML as XML: from a text into an XML target, or from the elements that its ref matches into a text. */
  readonly carriesMarkup: boolean;
  /** It moves those members of a JSON object that the mappings beside it do not: its own, or `others` at any depth. */
  readonly gathers?: 'rest' | 'others';
  readonly expect?: (typeof WORDS.expect)[number];
  readonly when?: (typeof WORDS.when)[number];
  /** What `ifAbsent` says, here or above. */
  readonly ifAbsent?: 'omit' | 'empty';
  readonly children: readonly Rule[];
}

/** What a mapping inherits. */
interface Surroundings {
  readonly sourceDocument?: DocumentType;
  /** The declared inputs in scope, the innermost row's first. */
  readonly readable: readonly Columns[];
  /** The declared outputs of the row being written. */
  readonly writable?: Columns;
  readonly target?: Target;
  readonly targetType?: MappingType;
  readonly ifAbsent?: Rule['ifAbsent'];
  /** The parent reads a `JSON` input, or a part of one. */
  readonly inJsonInput?: boolean;
}

const TYPES = ['string', 'xml', 'json', 'list', 'noop', 'markup', 'rest', 'others'] as const;
const SIDE_SCHEMES = ['parameter', 'transport', 'out'];
const SOURCE_SCHEMES = [...SIDE_SCHEMES, 'constant', 'config', 'secret', 'connection', 'setting', 'user'];
const WORDS = {
  sourceType: TYPES,
  targetType: TYPES,
  ifAbsent: ['omit', 'empty'],
  expect: ['shape', 'keys', 'elements', 'given'],
  when: ['null', 'parent', 'never'],
} as const;
const USER_FIELDS = ['id', 'email', 'groups'];

const given = (attribute: string | undefined): string | undefined => attribute?.trim() || undefined;
const documentOf = (type?: MappingType): DocumentType | undefined =>
  type === 'xml' || type === 'json' ? type : undefined;

function readWord<Name extends keyof typeof WORDS>(
  mapping: IServiceMapping,
  attribute: Name,
): (typeof WORDS)[Name][number] | undefined {
  const written = given(mapping[attribute]);
  if (written === undefined) return undefined;
  const words: readonly (typeof WORDS)[Name][number][] = WORDS[attribute];
  const word = words.find((each) => each === written.toLowerCase());
  if (word !== undefined) return word;
  const remedy = didYouMean(written, words).trim() || `Use one of ${words.join(', ')}.`;
  throw new MappingError(`the ${attribute} "${written}" is unknown.`, remedy);
}

/** Whether a ref looks at what its starting node holds, as opposed to that node itself or those around it. */
function looksInside(expression: Expression, fromTopToo: boolean): boolean {
  if (expression.kind === 'value') return false;
  if (expression.kind !== 'path') return expression.operands.some((operand) => looksInside(operand, fromTopToo));
  const { from, steps } = expression;
  if (from === 'top') return fromTopToo;
  if (from !== 'context') return looksInside(from, fromTopToo);
  const first = steps.find(
    ({ axis, name }) => !(axis === 'self' || (axis === 'descendant-or-self' && name === 'node()')),
  );
  return (first?.axis === 'child' || first?.axis === 'descendant') && !first.name.endsWith(')');
}

function splitScheme(attribute: string, written: string, schemes: readonly string[]): [string, string] {
  const colon = written.indexOf(':');
  const [scheme, name] = [written.slice(0, colon).trim().toLowerCase(), written.slice(colon + 1).trim()];
  if (colon < 0 || name === '') {
    throw new MappingError(
      `the ${attribute} "${written}" is not scheme:name.`,
      `Write it as "parameter:${name || 'NAME'}".`,
    );
  }
  if (schemes.includes(scheme)) return [scheme, name];
  const remedy = didYouMean(scheme, schemes) || ` Use one of ${schemes.join(', ')}.`;
  throw new MappingError(`the ${attribute} "${written}" has a scheme that a ${attribute} cannot have.`, remedy.trim());
}

// The same refs come up again and again in the services of one API.
const parsedRefs = new LRUCache<string, Expression>({ max: 2000, memoMethod: (ref) => parseXPath(ref) });
const jsonPaths = new LRUCache<string, PlainPath>({ max: 2000, memoMethod: (ref) => parseTargetPath(ref, {}, 'json') });

function compileRef<T>(attribute: string, ref: string, compile: () => T): T {
  try {
    return compile();
  } catch (error) {
    if (!(error instanceof MappingError)) throw error;
    throw new MappingError(
      `the ${attribute} "${ref.length > 200 ? `${ref.slice(0, 200)}…` : ref}" is not valid: ${error.reason}`,
      error.remedy,
    );
  }
}

/** Those of a mapping's descendants that write into its target. */
const sharersOf = ({ mappings }: IServiceMapping): IServiceMapping[] =>
  mappings.filter((child) => !given(child.target)).flatMap((child) => [child, ...sharersOf(child)]);

class RuleCompiler {
  /** The targets that earlier mappings made documents. */
  private readonly documents = new Map<string, DocumentType>();

  constructor(
    private readonly stage: MappingSide,
    private readonly constants: Readonly<Record<string, string>>,
    private readonly file: string,
  ) {}

  compile(mapping: IServiceMapping, outer: Surroundings): Rule {
    try {
      return this.rule(mapping, outer);
    } catch (error) {
      throw error instanceof MappingError ? new SourceError(this.file, mapping.line, error.message) : error;
    }
  }

  private source(written: string, { readable }: Surroundings): Source {
    const [scheme, name] = splitScheme('source', written, SOURCE_SCHEMES);
    if (scheme === 'constant') return { kind: scheme, name, value: cell(this.constants, name) };
    if ((scheme === 'secret' || scheme === 'connection') && this.stage === 'outbound') {
      throw new MappingError(`"${written}" would give a secret to the caller.`, `Read ${scheme}s only in <inbound>.`);
    }
    if (scheme === 'config' || scheme === 'secret' || scheme === 'connection' || scheme === 'setting')
      return { kind: scheme, name };
    if (scheme !== 'user') return { kind: 'name', name, column: readable.find((each) => each.has(name))?.get(name) };
    if (USER_FIELDS.includes(name.toLowerCase())) return { kind: scheme, name: name.toLowerCase() };
    throw new MappingError(`"${written}" is unknown.`, 'Use user:id, user:email or user:groups.');
  }

  /** A targetRef means a document. Ignoring it for want of a repeated type would make a caller's value the whole body. */
  private documentAt(name: string, mapping: IServiceMapping, outer: Surroundings): DocumentType | undefined {
    const pointing = [mapping, ...sharersOf(mapping)].filter(({ targetRef }) => given(targetRef));
    const said = [mapping, ...pointing].map((each) => documentOf(readWord(each, 'targetType'))).find(Boolean);
    const document = said ?? (pointing.length > 0 ? (this.documents.get(name) ?? documentOf(outer.targetType)) : said);
    if (document) this.documents.set(name, document);
    return document;
  }

  private target(written: string, mapping: IServiceMapping, outer: Surroundings): Target {
    const [scheme, name] = splitScheme('target', written, [...SIDE_SCHEMES, 'error']);
    if (scheme === 'error') {
      if (this.stage === 'outbound' && /^(?:message|shape)$/i.test(name))
        return { kind: 'fault', name: name.toLowerCase() };
      throw new MappingError(
        `"${written}" cannot be written here.`,
        'Only <outbound> reports a fault, to "error:message".',
      );
    }
    const { target } = outer;
    const document = this.documentAt(name, mapping, outer);
    const restates = target?.document && target.name === name && (document ?? target.document) === target.document;
    return restates ? target : { kind: 'name', name, document, column: outer.writable?.get(name) };
  }

  private rule(mapping: IServiceMapping, outer: Surroundings): Rule {
    const { namespaces = {} } = mapping;
    const sourceType = readWord(mapping, 'sourceType');
    const sourceRef = given(mapping.sourceRef);
    const writtenSource = given(mapping.source);
    const source = writtenSource === undefined ? undefined : this.source(writtenSource, outer);
    // A ref makes sense only in a document, so a child that repeats its source need not repeat the type.
    const inherits = !source || (sourceRef !== undefined && sourceType === undefined);
    const ownDocument = documentOf(sourceType);
    const inJsonInput = source ? source.column?.type === 'JSON' : outer.inJsonInput === true;
    const sourceDocument =
      source && inJsonInput ? 'json' : ((inherits ? outer.sourceDocument : undefined) ?? ownDocument);
    const ifAbsent = readWord(mapping, 'ifAbsent') ?? outer.ifAbsent;
    const ref =
      sourceRef === undefined || !sourceDocument
        ? undefined
        : compileRef('sourceRef', sourceRef, () => {
            const expression = parsedRefs.memo(sourceRef);
            return { expression, namespaces, query: compileQuery(expression, { text: sourceRef, namespaces }) };
          });

    const writtenTarget = given(mapping.target);
    const ownType = readWord(mapping, 'targetType');
    const targetType = ownType ?? (writtenTarget === undefined ? outer.targetType : undefined);
    const target = writtenTarget === undefined ? outer.target : this.target(writtenTarget, mapping, outer);
    const ownsTarget = target !== outer.target;
    const targetRef = given(mapping.targetRef);
    const document = target?.document;
    const targetPath =
      targetRef === undefined || !document
        ? undefined
        : compileRef('targetRef', targetRef, () =>
            document === 'json' && !mapping.namespaces
              ? jsonPaths.memo(targetRef)
              : parseTargetPath(targetRef, namespaces, document),
          );

    const inner: Surroundings = {
      sourceDocument,
      readable: source?.column?.columns ? [source.column.columns, ...outer.readable] : outer.readable,
      writable: ownsTarget && !document ? target?.column?.columns : outer.writable,
      target,
      targetType,
      ifAbsent,
      inJsonInput,
    };
    const children = mapping.mappings.length > 0 ? mapping.mappings : columnsByName({ mapping, source, ref, target });
    return {
      mapping,
      source,
      sourceDocument,
      ref,
      target,
      ownsTarget,
      targetPath,
      embedded:
        !source && ref && ownDocument && looksInside(ref.expression, ownDocument === 'json' && sourceDocument === 'xml')
          ? ownDocument
          : undefined,
      carriesJson:
        children.length === 0 &&
        (document ? inJsonInput && (document === 'json' || !ref) : target?.column?.type === 'JSON'),
      carriesMarkup: document ? document === 'xml' && sourceType === 'markup' : ownType === 'markup',
      gathers: ownType === 'rest' || ownType === 'others' ? ownType : sourceType === 'rest' ? sourceType : undefined,
      expect: readWord(mapping, 'expect'),
      when: readWord(mapping, 'when'),
      ifAbsent,
      scalarOnly: targetType === 'string' && sourceType !== 'list' && sourceType !== 'noop',
      children: children.map((child) => this.compile(child, inner)),
    };
  }
}

/** A list with no child mappings takes its declared columns by name, to or from a document too. */
function columnsByName({
  mapping: { line },
  source,
  ref,
  target,
}: Pick<Rule, 'mapping' | 'source' | 'ref' | 'target'>): IServiceMapping[] {
  const pathTo = (id: string): string => (isName(id) ? id : `*[@key=${id.includes("'") ? `"${id}"` : `'${id}'`}]`);
  if (target?.document === 'json') {
    const ids = [...(source?.column?.columns?.keys() ?? [])];
    return ids.map((id) => ({ source: `parameter:${id}`, targetRef: pathTo(id), line, mappings: [] }));
  }
  const ids = ref?.expression.type === 'nodes' && !target?.document ? [...(target?.column?.columns?.keys() ?? [])] : [];
  return ids.map((id) => ({ sourceRef: pathTo(id), target: `parameter:${id}`, line, mappings: [] }));
}

/** Whether a constant makes the request a PATCH, which would blank whatever it sent as empty. */
function setsPatch(
  { source = '', target = '', mappings }: IServiceMapping,
  constants: Readonly<Record<string, string>>,
): boolean {
  const isMethod = /:\s*request-(?:method|header-x-http-method(?:-override)?)\s*$/i.test(target);
  const constant = isMethod ? /^\s*constant\s*:(.*)/i.exec(source)?.[1]?.trim() : undefined;
  const method = constant === undefined ? undefined : cell(constants, constant)?.trim().toUpperCase();
  return method === 'PATCH' || method === 'MERGE' || mappings.some((child) => setsPatch(child, constants));
}

/** Compiles one side's mappings, if it has any. Throws a `SourceError` with the line of a faulty one. */
export function compileRules(
  stage: MappingSide,
  binding: IServiceBinding,
  columns: Columns,
  file: string,
): Rule | undefined {
  if (binding.mapping === undefined) return undefined;
  const declared: Surroundings =
    stage === 'inbound'
      ? { readable: [columns], ifAbsent: setsPatch(binding.mapping, binding.constants ?? {}) ? 'omit' : undefined }
      : { readable: [], writable: columns };
  return new RuleCompiler(stage, binding.constants ?? {}, file).compile(binding.mapping, declared);
}

/** A rule and all below it, each with the rules above it. */
export function* everyRule(rule: Rule | undefined, above: readonly Rule[] = []): Generator<[Rule, readonly Rule[]]> {
  if (rule === undefined) return;
  yield [rule, above];
  const chain = [...above, rule];
  for (const child of rule.children) yield* everyRule(child, chain);
}
