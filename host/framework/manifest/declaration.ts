import type { BundleSource } from '../sources/inventory.js';
import type { FilePosition } from '../../reporting/problems.js';
import { parseAt, refuse } from './bundle-paths.js';
import { parseFilter } from './target-filter.js';
import type { ComponentDeclaration, ReferenceDeclaration } from './manifest.js';

export const CARDINALITIES = ['0..1', '1..1', '0..n', '1..n'] as const;
export const POLICIES = ['static', 'dynamic'] as const;
export const POLICY_OPTIONS = ['reluctant', 'greedy'] as const;
export const FIELD_OPTIONS = ['replace', 'update'] as const;
export const COLLECTION_TYPES = ['service', 'properties', 'tuple'] as const;
export const CONFIGURATION_POLICIES = ['optional', 'require', 'ignore'] as const;
export const UPDATE_MODES = ['start-first', 'stop-first'] as const;
export const MAX_PARAMETER = 254;

/** A reference as either manifest form writes it, before defaults. */
export interface WrittenReference extends Pick<ReferenceDeclaration, 'bind' | 'unbind' | 'updated' | 'field'> {
  readonly place: FilePosition;
  readonly name?: string;
  readonly interface: string;
  readonly cardinality?: (typeof CARDINALITIES)[number];
  readonly policy?: (typeof POLICIES)[number];
  readonly policyOption?: (typeof POLICY_OPTIONS)[number];
  readonly target?: string;
  readonly fieldOption?: (typeof FIELD_OPTIONS)[number];
  readonly fieldCollectionType?: (typeof COLLECTION_TYPES)[number];
  readonly parameter?: number;
}

type Given = 'name' | 'module' | 'exportNames';

/** A component as either manifest form writes it, before defaults. */
export interface WrittenComponent
  extends Pick<ComponentDeclaration, Given>, Partial<Omit<ComponentDeclaration, Given | 'references' | 'declaredAt'>> {
  readonly place: FilePosition;
  readonly references?: readonly WrittenReference[];
}

const ANY_SERVICE = 'org.osgi.service.component.AnyService';
const CONDITION = 'osgi.ds.satisfying.condition';

const shortName = (name: string): string => name.replace(/^com\.ibm\.form\.nitro\.service\.[\w.]*\.(?=I[A-Z]\w*$)/, '');

export function refuseFeature(place: FilePosition, feature: string, remedy: string): never {
  return refuse(place, `Plugbay does not support ${feature}. ${remedy}`);
}

export function refuseJavaClass(source: BundleSource, place: FilePosition, className: string): never {
  return refuse(
    place,
    `${className} is a Java class, which Plugbay cannot run. ` +
      `Port it to TypeScript as ${className.replaceAll('.', '/')}.ts in ${source.location}.`,
  );
}

function declareReference(written: WrittenReference): ReferenceDeclaration {
  const { place, cardinality = '1..1', target, bind, unbind, updated, field, parameter } = written;
  const name = written.name ?? written.interface;
  const multiple = cardinality.endsWith('n');
  const dynamic = written.policy === 'dynamic';
  if (written.interface === ANY_SERVICE && !target) {
    refuse(place, `the reference "${name}" takes any service, so it needs a target filter. Add one.`);
  }
  if (written.fieldOption === 'update' && !(multiple && dynamic)) {
    refuse(place, `the reference "${name}" updates its field in place, so it must be dynamic and 0..n or 1..n.`);
  }
  return {
    name,
    interface: written.interface === ANY_SERVICE ? undefined : shortName(written.interface),
    optional: cardinality.startsWith('0'),
    multiple,
    dynamic,
    greedy: written.policyOption === 'greedy',
    target: target ? parseAt(place, () => parseFilter(target)) : undefined,
    bind,
    unbind,
    updated,
    field,
    updatesField: written.fieldOption === 'update' || undefined,
    injects: written.fieldCollectionType,
    parameter,
  };
}

function declareReferences(written: WrittenComponent): ReferenceDeclaration[] {
  const references: ReferenceDeclaration[] = [];
  for (const each of written.references ?? []) {
    const reference = declareReference(each);
    const { name, parameter } = reference;
    if (references.some((other) => other.name === name)) {
      refuse(each.place, `"${written.name}" has two references named "${name}". Give each its own name.`);
    }
    if (parameter !== undefined && references.some((other) => other.parameter === parameter)) {
      refuse(each.place, `"${written.name}" has two references for parameter ${parameter}. Number them from 0.`);
    }
    const override = written.properties?.[`${name}.target`];
    if (typeof override === 'string' && override !== '') parseAt(written.place, () => parseFilter(override));
    references.push(reference);
  }
  // Declarative Services 1.5 gives every component this reference. It only matters once it has a target.
  const condition = written.properties?.[`${CONDITION}.target`];
  if (typeof condition === 'string' && !references.some(({ name }) => name === CONDITION)) {
    const implied = { name: CONDITION, interface: 'org.osgi.service.condition.Condition', target: condition };
    references.push(declareReference({ ...implied, place: written.place, policy: 'dynamic' }));
  }
  return references;
}

/** Applies the defaults and the rules that both manifest forms share. */
export function declareComponent(written: WrittenComponent): ComponentDeclaration {
  const { place, name, provides = [] } = written;
  if (written.immediate === false && provides.length === 0) {
    refuse(place, `"${name}" is not immediate and provides nothing, so it would never run. Remove "immediate".`);
  }
  return {
    name,
    declaredAt: { file: place.file, line: place.line ?? 1 },
    module: written.module,
    exportNames: written.exportNames,
    provides: [...new Set(provides.map(shortName))],
    properties: written.properties ?? {},
    references: declareReferences(written),
    enabled: written.enabled ?? true,
    immediate: written.immediate ?? provides.length === 0,
    configurationPolicy: written.configurationPolicy ?? 'optional',
    configurationPids: (written.configurationPids ?? [name]).map((pid) => (pid === '$' ? name : pid)),
    activate: written.activate,
    deactivate: written.deactivate,
    modified: written.modified,
  };
}
