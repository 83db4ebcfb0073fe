import type { InterfaceContract } from '../components/instance.js';
import type { Properties, RequiredMethods } from '../runtime/driver.js';
import type { BundleSource } from '../sources/inventory.js';
import type { CompiledBundle } from '../compile/compiler.js';
import type { ComponentDeclaration } from '../manifest/manifest.js';

/** Tells the child's program, after the bundle's name, that it runs in the sandbox. */
export const SANDBOX_ARGUMENT = 'sandbox';

/** The descriptor of a pipe on which nothing is sent. It closes when the host ends, however that happens. */
export const LIFELINE_FD = 4;

/** The second keeps V8 from collecting a small heap several times over, once the child has nothing to do. */
export const nodeFlagsFor = (maxMemoryMb: number): string[] => [
  `--max-old-space-size=${maxMemoryMb}`,
  '--no-memory-reducer-for-small-heaps',
];

/** A bundle's code with that of its exporters, which a child evaluates for itself. */
export interface PortableCode {
  readonly compiled: CompiledBundle;
  readonly imports: ReadonlyMap<string, PortableCode>;
}

/** All that a child needs to run a generation. */
export interface ChildSetup {
  readonly bundle: string;
  readonly instance?: string;
  readonly source: BundleSource;
  readonly code: PortableCode;
  readonly dataFolder: string;
  readonly requiredMethods: RequiredMethods;
  readonly constants: ConstantMethods;
}

/** By interface, the methods that are asked once. */
export type ConstantMethods = ReadonlyMap<string, InterfaceContract['constants']>;

/** What is needed to build a proxy for an object in the other process. */
export interface Outline {
  readonly methods: readonly string[];
  readonly constants: ReadonlyMap<string, unknown>;
}

/** A reference's target as a child is told of it. */
export interface RemoteTarget {
  readonly id: number;
  readonly properties: Properties;
  /** Changes when the properties do, since a clone is never the same object. */
  readonly revision: number;
  readonly interfaces: readonly string[];
  /** A component in the same child; one of the host's services that the child has a copy of; or a proxy. */
  readonly place:
    | { readonly handle: number }
    | { readonly copyOf: string; readonly object: number }
    | (Outline & { readonly object: number });
}

/** What the host asks of a child. A handle names one component object in it. */
export interface ChildOperations {
  ping(): void;
  load(setup: ChildSetup): void;
  share(interfaceName: string, state: unknown): void;
  start(
    handle: number,
    declaration: ComponentDeclaration,
    properties: Properties,
    targets: RemoteTarget[][],
  ): Promise<Outline & { modifiable: boolean }>;
  rebind(handle: number, reference: number, targets: RemoteTarget[]): void;
  modify(handle: number, properties: Properties): void;
  stop(handle: number, deadlineMs: number): Promise<void>;
}

export function outlineOf(service: object, interfaces: readonly string[], constantMethods: ConstantMethods): Outline {
  const methods = new Set<string>();
  for (
    let level: object | null = service;
    level && level !== Object.prototype;
    level = Object.getPrototypeOf(level) as object | null
  ) {
    for (const [name, { value }] of Object.entries(Object.getOwnPropertyDescriptors(level))) {
      // A `then` would make the proxy look like a promise.
      if (typeof value === 'function' && name !== 'constructor' && name !== 'then') methods.add(name);
    }
  }
  const asked = interfaces.flatMap((name) => constantMethods.get(name) ?? []).filter((name) => methods.has(name));
  return { methods: [...methods], constants: new Map(asked.map((name) => [name, callMethod(service, name, [])])) };
}

export function proxyFor(
  { methods, constants }: Outline,
  call: (method: string, args: unknown[]) => Promise<unknown>,
): object {
  const member = (name: string): unknown =>
    constants.has(name) ? () => constants.get(name) : (...args: unknown[]) => call(name, args);
  return Object.fromEntries(methods.map((name) => [name, member(name)]));
}

export function callMethod(object: object | undefined, method: string, args: unknown[]): unknown {
  const member = (object as Record<string, unknown> | undefined)?.[method];
  if (typeof member !== 'function') throw new Error(`${method}() was called on a service that is no longer bound.`);
  return Reflect.apply(member, object, args);
}
