import type { FilePosition } from '../../reporting/problems.js';
import type { Setup } from './setup.js';
import type { Filter } from './target-filter.js';
import type { Version, VersionRange } from './version.js';

/** What either manifest form says about a bundle. */
export interface BundleManifest {
  readonly name: string;
  readonly version: Version;
  /** The manifest's own location, for messages. */
  readonly file: string;
  readonly update: 'start-first' | 'stop-first';
  readonly components: readonly ComponentDeclaration[];
  readonly exports: readonly PackageExport[];
  /** Without those that the host meets, or the bundle's own exports do. */
  readonly imports: readonly Requirement[];
  readonly requiredBundles: readonly Requirement[];
  /** Packages that Node loads as they are. */
  readonly external: readonly string[];
  readonly permissions?: Permissions;
  readonly about?: About;
  /** The value of each key under `plugbay` that an extender claimed. */
  readonly extensions: Readonly<Record<string, unknown>>;
}

/** What a bundle says of itself. Nothing proves it. */
export type About = Readonly<Partial<Record<'description' | 'author' | 'license' | 'homepage', string>>>;

/** What a bundle asks for, or what a configuration grants. */
export type Permissions = Readonly<
  Partial<Record<'connections' | 'origins' | 'services' | 'secrets' | 'interfaces', readonly string[]>>
>;

export interface PackageExport {
  readonly name: string;
  readonly version: Version;
  /** Its source files: one, or each file of a Java-style package folder, or none if it holds only interfaces. */
  readonly modules: readonly string[];
}

/** A package or a bundle that must be there first. */
export interface Requirement {
  readonly name: string;
  readonly range: VersionRange;
  readonly optional: boolean;
}

export interface ComponentDeclaration {
  readonly name: string;
  readonly declaredAt: FilePosition;
  /** Set on the copy that a component has, if its bundle has settings or instances. */
  readonly setup?: Setup;
  /** The path of its source file in the bundle. */
  readonly module: string;
  /** The exports to try for its class, in order. */
  readonly exportNames: readonly string[];
  /** Interface names, with Leap's Java names already shortened to the SDK's. */
  readonly provides: readonly string[];
  readonly properties: Readonly<Record<string, unknown>>;
  readonly references: readonly ReferenceDeclaration[];
  readonly enabled: boolean;
  readonly immediate: boolean;
  readonly configurationPolicy: 'optional' | 'require' | 'ignore';
  /** Its keys under `components` in the configuration; a later one overrides an earlier. */
  readonly configurationPids: readonly string[];
  /** Method names. One that is declared must exist; otherwise the method of the default name is used if it exists. */
  readonly activate?: string;
  readonly deactivate?: string;
  readonly modified?: string;
}

export interface ReferenceDeclaration {
  readonly name: string;
  /** Absent for OSGi's `AnyService`, where the target alone selects. */
  readonly interface?: string;
  readonly optional: boolean;
  readonly multiple: boolean;
  readonly dynamic: boolean;
  readonly greedy: boolean;
  readonly target?: Filter;
  readonly bind?: string;
  readonly unbind?: string;
  readonly updated?: string;
  readonly field?: string;
  /** Change the array that the field holds, instead of assigning a new one. */
  readonly updatesField?: boolean;
  /** What the field or constructor gets for each provider: itself (the default), its properties, or both as a pair. */
  readonly injects?: 'service' | 'properties' | 'tuple';
  /** Its position among the constructor's arguments, for a class that does not use `@inject`. */
  readonly parameter?: number;
}
