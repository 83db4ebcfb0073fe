// The library has no limit on work, and its regular expressions backtrack. So an expression is written anew, with each
// operand and each turn of a loop inside a macro that counts it, and with functions of ours for those that can run long.
import type { ASTNode, Environment } from '@marcbachmann/cel-js';
import { RE2JS } from 're2js';
import { Exact } from './numbers.js';

export const MOST_WORK = 1_000_000;
export const CHARACTERS_PER_UNIT = 16;
const LONGEST_PATTERN = 1000;
const LONGEST_DURATION = 100;
const MOST_PATTERNS = 100;
/** A time zone takes as long as this many other operations. */
const ZONE_WORK = 500;
export const LOOPS = new Set(['all', 'exists', 'exists_one', 'map', 'filter']);
/** These run as functions of ours, whose names start with `_`. */
const OUR_OWN = new Set(['matches', 'join', 'substring', 'indexOf', 'lastIndexOf', 'split', 'json']);

let workLeft = 0;

export function spend(work: number): void {
  if ((workLeft -= work) < 0)
    throw new RangeError('it takes too much work. Give it fewer rows or shorter texts, or move the work to a service');
}

/** Counts all of a value, also what it holds several times over. */
function weigh<T>(value: T): T {
  if (typeof value === 'string' || value instanceof Uint8Array) spend(1 + value.length / CHARACTERS_PER_UNIT);
  else if (value instanceof Exact) spend(4 + value.value.precision());
  else if (typeof value !== 'object' || value === null) spend(1);
  else {
    spend(1);
    for (const each of value instanceof Map ? value.values() : Object.values(value)) weigh(each);
  }
  return value;
}

/** Runs one evaluation within the limit, which its result counts against too. */
export function metered(evaluate: () => unknown): unknown {
  workLeft = MOST_WORK;
  return weigh(evaluate());
}

const patterns = new Map<string, RE2JS>();

function compilePattern(pattern: string): RE2JS {
  if (pattern.length > LONGEST_PATTERN) throw new RangeError(`a pattern has more than ${LONGEST_PATTERN} characters`);
  return RE2JS.compile(pattern);
}

function matches(text: string, pattern: string): boolean {
  let compiled = patterns.get(pattern);
  if (!compiled) {
    if (patterns.size >= MOST_PATTERNS) patterns.clear();
    patterns.set(pattern, (compiled = compilePattern(pattern)));
    spend(1000 + compiled.programSize());
  }
  spend((text.length * compiled.programSize()) / CHARACTERS_PER_UNIT);
  return compiled.matcher(text).find();
}

function join(texts: unknown[], separator = ''): string {
  spend((texts.length * separator.length) / CHARACTERS_PER_UNIT);
  if (texts.some((each) => typeof each !== 'string')) throw new TypeError('join() takes only texts');
  return texts.join(separator);
}

interface Wrapper {
  readonly inner: ASTNode;
}

/** A macro that has its argument's type and value, and shows that value to `see`. */
function addWrapper(environment: Environment, name: string, see: (value: unknown, inner: ASTNode) => void): void {
  environment.registerFunction(`${name}(ast): dyn`, ({ args: [inner] }: { args: ASTNode[] }) => ({
    inner,
    async: false,
    typeCheck: (checker: { check(node: ASTNode, scope: unknown): unknown }, macro: Wrapper, scope: unknown) =>
      checker.check(macro.inner, scope),
    evaluate(evaluator: { run(node: ASTNode, scope: unknown): unknown }, macro: Wrapper, scope: unknown): unknown {
      spend(1);
      const value = evaluator.run(macro.inner, scope);
      see(value, macro.inner);
      return value;
    },
  }));
}

export function addMeter(environment: Environment): void {
  addWrapper(environment, '_weighed', weigh);
  addWrapper(environment, '_measured', (value) => Array.isArray(value) || weigh(value));
  addWrapper(environment, '_turn', (_, { start, end }) => spend((end - start) / CHARACTERS_PER_UNIT));
  addWrapper(environment, '_zone', () => spend(ZONE_WORK));
  addWrapper(environment, '_short', (value) =>
    spend(typeof value === 'string' && value.length > LONGEST_DURATION ? Infinity : ZONE_WORK),
  );
  environment
    .registerFunction('string._matches(string): bool', matches)
    .registerFunction('list._join(): string', (texts: unknown[]) => join(texts))
    .registerFunction('list._join(string): string', join);
}

function printCall(name: string, args: readonly ASTNode[], receiver?: ASTNode): string {
  const wrapped = (wrapper: string, all: readonly ASTNode[]): string =>
    all.map((each) => `${wrapper}(${print(each)})`).join();
  const [first, ...rest] = args as [ASTNode, ...ASTNode[]];
  if (name === 'has') return `has(${args.map(print).join()})`;
  if (receiver && name === 'bind') return `${print(receiver)}.bind(${args.map(print).join()})`;
  if (receiver && LOOPS.has(name))
    return `_measured(${print(receiver)}).${name}(${print(first)},${wrapped('_turn', rest)})`;
  const [pattern] = name === 'matches' ? args : [];
  if (pattern?.op === 'value' && typeof pattern.args === 'string') compilePattern(pattern.args);
  const wrapper =
    name === 'size' ? '_measured' : name === 'duration' ? '_short' : name.startsWith('get') ? '_zone' : '_weighed';
  const own = OUR_OWN.has(name) ? `_${name}` : name;
  return `${receiver ? `${wrapped(wrapper, [receiver])}.` : ''}${own}(${wrapped(wrapper, args)})`;
}

/** An expression as the text that is run. */
export function print(node: ASTNode): string {
  switch (node.op) {
    case 'value': {
      const written = node.input.slice(node.start, node.end);
      if (/^0\d/.test(written))
        throw new RangeError(`${written} would lose its leading zero. For text, write "'${written}'"`);
      return typeof node.args === 'number' ? `decimal("${written}")` : `(${written})`;
    }
    case 'id':
      return node.args;
    case '.':
    case '.?':
      return `${print(node.args[0])}${node.op}${node.args[1]}`;
    case '[]':
    case '[?]':
      return `${print(node.args[0])}${node.op.slice(0, -1)}${print(node.args[1])}]`;
    case 'call':
      return printCall(...node.args);
    case 'rcall':
      return printCall(node.args[0], node.args[2], node.args[1]);
    case 'list':
      return `[${node.args.map(print).join()}]`;
    case 'map':
      return `{${node.args.map((pair) => pair.map(print).join(':')).join()}}`;
    case '?:':
      return `(${print(node.args[0])}?${print(node.args[1])}:${print(node.args[2])})`;
    case '!_':
    case '-_':
      return `(${node.op.charAt(0)}${print(node.args)})`;
    case '||':
    case '&&':
      return `(${node.args.map(print).join(node.op)})`;
    default:
      return `(${node.args.map((each) => `_weighed(${print(each)})`).join(` ${node.op} `)})`;
  }
}
