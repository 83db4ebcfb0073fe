import type { Listeners } from '../../async/listeners.js';
import type { ComponentDeclaration } from '../manifest/manifest.js';

export type Properties = Readonly<Record<string, unknown>>;

/** A provider, as it is handed to a reference. */
export interface Target {
  /** Identifies the instance; the same provider with changed properties has the same id. */
  readonly id: number;
  readonly service: object;
  readonly properties: Properties;
  readonly interfaces: readonly string[];
  readonly hostsOwn?: boolean;
}

/** One component object, wherever it runs. Only `start` rejects: errors in the other methods are logged. */
export interface ComponentDriver {
  /** Constructs, binds and activates. `targets` has a list for each reference, in declared order. */
  start(properties: Properties, targets: readonly (readonly Target[])[]): Promise<StartedComponent>;
  /** Brings one reference to `targets`: binds the new, tells of the changed, and then unbinds the old. */
  rebind(reference: number, targets: readonly Target[]): void;
  modify(properties: Properties): void;
  /** Deactivates, if it has started; then unbinds and disposes. */
  stop(deadlineMs: number): Promise<void>;
}

export interface StartedComponent {
  readonly service: object;
  /** It has a `modified` method, so new properties need no new instance. */
  readonly modifiable: boolean;
  /** The object behind `service` has been replaced by a new one, which knows nothing of what the old was told. */
  readonly restarted?: Listeners;
}

/** One evaluation of a generation's code. */
export interface BundleRuntime {
  /** Why its components cannot be called just now. */
  readonly problem?: string;
  /** It has ended, and the last attempt to bring it back failed. */
  readonly isDown?: boolean;
  driverFor(declaration: ComponentDeclaration): ComponentDriver;
  exported(packageName: string): unknown;
  dispose(): void | Promise<void>;
}

/** The methods that a class must have, by the interface that it provides. */
export type RequiredMethods = ReadonlyMap<string, readonly string[]>;
