import type { DependencyContainer } from 'tsyringe';
import { formatPosition, SourceError } from '../../reporting/problems.js';
import { didYouMean } from '../../reporting/suggest.js';
import type { ComponentDeclaration } from '../manifest/manifest.js';
import type { PrivateTsyringe } from './private-tsyringe.js';

type ComponentClass = new (...args: unknown[]) => object;
type Tokens = Readonly<Record<number, { token?: unknown; isOptional?: boolean } | undefined>>;

/** What one activation makes its instance from. */
export interface Construction {
  /** The module's location, for messages. */
  readonly file: string;
  readonly module: unknown;
  readonly declaration: ComponentDeclaration;
  readonly injected: ReadonlyMap<string, unknown>;
  /** The generation's copy, loaded on first use. */
  tsyringe(): PrivateTsyringe;
  readonly usesTsyringe: boolean;
}

const describe = (name: string): string => (name === 'default' ? 'a default export' : `the export "${name}"`);

export function wrongExport(file: string, declaration: ComponentDeclaration, found: readonly string[]): SourceError {
  const expected = declaration.exportNames.map(describe).join(' or ');
  const has = found.length === 0 ? 'exports nothing' : `exports ${found.map((name) => `"${name}"`).join(', ')}`;
  const remedy = /\.service\.\w+$/.test(file)
    ? 'Write "export default defineService({ ... })".'
    : `Export its class under that name, or correct ${formatPosition(declaration.declaredAt)}.`;
  return new SourceError(
    file,
    undefined,
    `the component "${declaration.name}" expects ${expected}, but the file ${has}. ${remedy}`,
  );
}

function isClass(value: unknown): value is ComponentClass {
  try {
    // Asks whether `new` would work, without running it.
    Reflect.construct(Object, [], value as ComponentClass);
    return true;
  } catch {
    return false;
  }
}

function findClass({ file, module, declaration }: Construction): ComponentClass {
  const exports: Record<string, unknown> = { ...(module as object) };
  if (typeof module === 'function') Object.assign(exports, { default: module });
  const names = declaration.exportNames.filter((name) => Object.hasOwn(exports, name) && exports[name] !== undefined);
  const found = names.map((name) => exports[name]).find(isClass);
  if (found) return found;
  const [name] = names;
  if (name === undefined) throw wrongExport(file, declaration, Object.keys(exports));
  const kind = typeof exports[name] === 'object' ? 'an object' : `a ${typeof exports[name]}`;
  const reason = `the component "${declaration.name}" expects a class as ${describe(name)}, but found ${kind}.`;
  throw new SourceError(file, undefined, `${reason} Export a class, or what defineService returns.`);
}

/** What `@inject` recorded for the constructor that will run: the class's own, or one that it inherits. */
function injectionOf(type: ComponentClass): { tokens: Tokens; count: number } | undefined {
  const { getOwnMetadata } = Reflect as { getOwnMetadata?: (key: string, target: object) => Tokens | undefined };
  for (let owner: unknown = type; typeof owner === 'function'; owner = Object.getPrototypeOf(owner)) {
    const tokens = getOwnMetadata?.('injectionTokens', owner);
    if (tokens) return { tokens, count: Math.max(owner.length, ...Object.keys(tokens).map((at) => Number(at) + 1)) };
    if (owner.length > 0) break;
  }
  return undefined;
}

function containerFor({ declaration, injected }: Construction, root: DependencyContainer): DependencyContainer {
  const container = root.createChildContainer();
  const lists = new Map<unknown, unknown>();
  for (const { name, multiple } of declaration.references) {
    const value = injected.get(name);
    // A factory, since tsyringe cannot register undefined as a value.
    container.register(name, { useFactory: () => value });
    lists.set(name, multiple ? (value ?? []) : value === undefined ? [] : [value]);
  }
  // Nor can it register an empty list.
  const resolveAll = container.resolveAll.bind(container);
  container.resolveAll = <T>(...args: Parameters<typeof resolveAll<T>>) =>
    (lists.get(args[0]) as T[] | undefined) ?? resolveAll(...args);
  return container;
}

function constructInjected(construction: Construction, type: ComponentClass, tokens: Tokens, count: number): object {
  const { file, declaration } = construction;
  const { exports, typeInfo } = construction.tsyringe();
  const container = containerFor(construction, exports.container);
  const names = declaration.references.map(({ name }) => name);
  const parameters = Array.from({ length: count }, (_, position) => {
    const fail = (cause: string): never => {
      throw new SourceError(
        file,
        undefined,
        `parameter ${position + 1} of the constructor of "${declaration.name}" ${cause}`,
      );
    };
    const descriptor = tokens[position];
    if (descriptor === undefined) {
      const placed = declaration.references.find(({ parameter }) => parameter === position);
      return (
        placed?.name ?? fail(`has no @inject, so it would be undefined. Write @inject('referenceName') before it.`)
      );
    }
    const { token, isOptional } = descriptor;
    if (typeof token === 'string' && !isOptional && !container.isRegistered(token, true)) {
      fail(
        `injects "${token}", which is not one of its references.${didYouMean(token, names) || ` Declare it at ${formatPosition(declaration.declaredAt)}.`}`,
      );
    }
    return descriptor;
  });
  typeInfo.set(type, parameters);
  // Registered here so that even a @singleton gives a new instance.
  return container.register(type, { useClass: type }).resolve(type);
}

/** A new instance of a component's class, with its constructor's references. */
export function construct(construction: Construction): object {
  const type = findClass(construction);
  const injection = injectionOf(type);
  if (injection) return constructInjected(construction, type, injection.tokens, injection.count);
  const { declaration, injected } = construction;
  const args: unknown[] = [];
  for (const { name, parameter } of declaration.references) {
    if (parameter !== undefined) args[parameter] = injected.get(name);
  }
  const isInjectable = construction.usesTsyringe && construction.tsyringe().typeInfo.has(type);
  return isInjectable
    ? constructInjected(construction, type, {}, Math.max(type.length, args.length))
    : new type(...args);
}
