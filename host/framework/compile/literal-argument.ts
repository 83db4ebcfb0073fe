// Reads what a component's module passes to a function of the SDK, without running it.
import type { AnyNode, Program } from 'acorn';
import type { Plugin } from 'esbuild';
import type { BundleManifest, ComponentDeclaration } from '../manifest/manifest.js';
import type { BundleSource } from '../sources/inventory.js';
import { buildWith } from './build.js';
import { OWN, Resolver } from './resolver.js';

/** `unused`: the module does not call the function. `computed`: only running it would tell. */
export type Literal = { readonly value: Readonly<Record<string, unknown>> } | 'unused' | 'computed';

/** Constants that refer to each other could multiply without end. */
const MOST_STEPS = 200_000;
const LONGEST_TEXT = 1 << 20;

const ownFilesOnly: Plugin = {
  name: 'own files only',
  setup: (build) =>
    build.onResolve({ filter: /^[^.]/ }, ({ path, kind }) =>
      kind === 'entry-point' ? null : { path, external: true },
    ),
};

class Computed extends Error {}

const isNode = (value: unknown): value is AnyNode => typeof (value as AnyNode | null)?.type === 'string';
const keyOf = (key: AnyNode): unknown => (key.type === 'Identifier' ? key.name : key.type === 'Literal' && key.value);
const childrenOf = (node: AnyNode): AnyNode[] => {
  // The "b" of "a.b" and of "{ b: 1 }" is no variable.
  if (node.type === 'MemberExpression' && !node.computed) return [node.object];
  if (node.type === 'Property' && !node.computed) return [node.value];
  return Object.values(node).flat().filter(isNode);
};

/** These build a value out of their parts, and can change none of them. */
const BUILDING = /^(?:(?:Object|Array|Member|Binary)Expression|Property|SpreadElement|TemplateLiteral|Identifier)$/;

/** The values of a module's top-level constants, as far as they are written out. */
class Constants {
  private readonly written = new Map<string, AnyNode>();
  private readonly assigned = new Set<string>();
  /** The names whose objects other code gets hold of, and may change. */
  private readonly shared = new Set<string>();
  private steps = 0;

  /** `method` runs only after the call, so nothing that it does counts. */
  constructor(
    program: Program,
    private readonly isCallee: (node: AnyNode) => boolean,
    private readonly method: string,
  ) {
    for (const statement of program.body) {
      if (statement.type === 'ImportDeclaration' || statement.type === 'ExportNamedDeclaration') continue;
      for (const node of statement.type === 'VariableDeclaration' ? statement.declarations : [statement]) {
        const { id, init } = node.type === 'VariableDeclarator' ? node : {};
        if (id?.type === 'Identifier' && init && !this.written.has(id.name)) {
          this.written.set(id.name, init);
          this.noteBuilt(init);
        } else this.share(node);
      }
    }
    // What is part of a shared object is shared too.
    for (const name of this.shared) this.share(this.written.get(name));
  }

  resolve(node: AnyNode): AnyNode {
    if (++this.steps > MOST_STEPS) throw new Computed();
    if (node.type !== 'Identifier') return node;
    const written = this.written.get(node.name);
    if (!written || this.assigned.has(node.name)) throw new Computed();
    const resolved = this.resolve(written);
    if (this.shared.has(node.name) && /^(?:Object|Array|Member|Call)Expression$/.test(resolved.type))
      throw new Computed();
    return resolved;
  }

  valueOf(given: AnyNode | null): unknown {
    const node = given && this.resolve(given);
    if (node?.type === 'Literal' && !node.regex) return node.value;
    if (node?.type === 'UnaryExpression' && node.operator === 'void') return undefined;
    if (node?.type === 'UnaryExpression' && node.operator === '-') return -Number(this.valueOf(node.argument));
    if (node?.type === 'ArrayExpression') return this.itemsOf(node.elements);
    if (node?.type === 'ObjectExpression') return this.objectOf(node.properties);
    if (node?.type === 'TemplateLiteral') {
      const values = node.expressions.map((each) => this.valueOf(each));
      return this.text(node.quasis.flatMap(({ value }, at) => [value.cooked, at < values.length ? values[at] : '']));
    }
    if (node?.type === 'BinaryExpression' && node.operator === '+') {
      const parts = [this.valueOf(node.left), this.valueOf(node.right)];
      if (parts.some((part) => typeof part === 'string')) return this.text(parts);
    }
    if (node?.type === 'MemberExpression') {
      const [owner, key] = [
        this.valueOf(node.object),
        node.computed ? this.valueOf(node.property) : keyOf(node.property),
      ];
      if (Object.hasOwn(Object(owner) as object, key as string))
        return Reflect.get(Object(owner) as object, key as string);
    }
    throw new Computed();
  }

  private text(parts: readonly unknown[]): string {
    const texts = parts.map((part) =>
      typeof part === 'string' || typeof part === 'number' ? String(part) : undefined,
    );
    if (texts.includes(undefined) || texts.join('').length > LONGEST_TEXT) throw new Computed();
    return texts.join('');
  }

  private itemsOf(elements: readonly (AnyNode | null)[]): unknown[] {
    return elements.flatMap((each) => {
      const value = this.valueOf(each?.type === 'SpreadElement' ? each.argument : each);
      if (each?.type !== 'SpreadElement') return [value];
      if (Array.isArray(value)) return value as unknown[];
      throw new Computed();
    });
  }

  objectOf(properties: readonly AnyNode[]): Record<string, unknown> {
    const entries = properties.flatMap((each): [unknown, unknown][] => {
      if (each.type === 'SpreadElement') return Object.entries(this.valueOf(each.argument) ?? {});
      if (each.type !== 'Property' || each.kind !== 'init') throw new Computed();
      const key = each.computed ? this.valueOf(each.key) : keyOf(each.key);
      return [[key, this.valueOf(each.value)]];
    });
    return Object.fromEntries(entries) as Record<string, unknown>;
  }

  /** Looks through the value of a constant for code that could change another. */
  private noteBuilt(node: AnyNode): void {
    if (
      node.type === 'Property' &&
      !node.computed &&
      keyOf(node.key) === this.method &&
      /Function/.test(node.value.type)
    )
      return;
    if (BUILDING.test(node.type)) childrenOf(node).forEach((child) => this.noteBuilt(child));
    else if (node.type === 'CallExpression' && this.isCallee(node.callee))
      node.arguments.forEach((each) => this.noteBuilt(each));
    else this.share(node);
  }

  /** Any other code may change each object that it so much as names. */
  private share(node: AnyNode | undefined): void {
    if (!node) return;
    if (node.type === 'Identifier') this.shared.add(node.name);
    else if (/^(?:AssignmentExpression|For(?:In|Of)Statement)$/.test(node.type) && 'left' in node)
      this.assign(node.left);
    else if (node.type === 'UpdateExpression') this.assign(node.argument);
    else if (node.type === 'VariableDeclarator') this.assign(node.id);
    for (const child of childrenOf(node)) this.share(child);
  }

  private assign(target: AnyNode): void {
    if (target.type === 'Identifier') this.assigned.add(target.name);
    else if (target.type !== 'MemberExpression') childrenOf(target).forEach((child) => this.assign(child));
  }
}

/** The local names of `name` among a module's imports from the SDK: by itself, and as the SDK as a whole. */
function calleeTest(program: Program, name: string): (callee: AnyNode) => boolean {
  const specifiers = program.body.flatMap((each) =>
    each.type === 'ImportDeclaration' && each.source.value === 'plugbay/sdk' ? each.specifiers : [],
  );
  const importOf = (node: AnyNode): AnyNode | undefined =>
    specifiers.find(({ local }) => node.type === 'Identifier' && local.name === node.name);
  return (callee) => {
    if (callee.type === 'MemberExpression') return !!importOf(callee.object) && keyOf(callee.property) === name;
    const specifier = importOf(callee);
    return specifier?.type === 'ImportSpecifier' && keyOf(specifier.imported) === name;
  };
}

export const mentions = ({ files }: BundleSource, word: string): boolean =>
  [...files.values()].some((bytes) => Buffer.from(bytes.buffer, bytes.byteOffset, bytes.length).includes(word));

/** The `keys` of the object that a component's class was made of, if that is `sdkFunction({ ... })`. */
export async function literalArgument(
  { source, manifest }: { source: BundleSource; manifest: BundleManifest },
  { module, exportNames }: ComponentDeclaration,
  { sdkFunction, keys, method }: { sdkFunction: string; keys: readonly string[]; method: string },
): Promise<Literal> {
  if (!mentions(source, sdkFunction)) return 'unused';
  const { parse } = await import('acorn');
  const input = { source, manifest, dependencyRoot: undefined };
  const resolver = new Resolver(input);
  try {
    const plugins = [ownFilesOnly, resolver.plugin()];
    const entryPoints = [`${OWN}:${module}`];
    const { code } = await buildWith(input, resolver, { entryPoints, format: 'esm', keepNames: false, plugins });
    if (!code.includes(sdkFunction)) return 'unused';
    const program = parse(code, { ecmaVersion: 'latest', sourceType: 'module' });
    const exported = program.body.flatMap((each) => (each.type === 'ExportNamedDeclaration' ? each.specifiers : []));
    const [{ local } = {}] = exportNames.flatMap((name) => exported.filter((each) => keyOf(each.exported) === name));
    const isCallee = calleeTest(program, sdkFunction);
    const constants = new Constants(program, isCallee, method);
    const call = local && constants.resolve(local);
    if (call?.type !== 'CallExpression' || !isCallee(call.callee)) return 'computed';
    const argument = constants.resolve(call.arguments[0] ?? call);
    if (argument.type !== 'ObjectExpression') return 'computed';
    const isWanted = (each: AnyNode): boolean =>
      each.type !== 'Property' || each.computed || keys.includes(keyOf(each.key) as string);
    return { value: constants.objectOf(argument.properties.filter(isWanted)) };
  } catch {
    // The bundle's real compilation reports an error in its code.
    return 'computed';
  }
}
