import { parseProperties } from '../../../sdk/index.js';
import type { BundleSource } from '../sources/inventory.js';
import { didYouMean } from '../../reporting/suggest.js';
import { readXml, type XmlElement } from '../../xml/read-xml.js';
import type { FilePosition } from '../../reporting/problems.js';
import { findModule, locate, normalizePath, parseAt, refuse } from './bundle-paths.js';
import {
  CARDINALITIES,
  COLLECTION_TYPES,
  CONFIGURATION_POLICIES,
  declareComponent,
  FIELD_OPTIONS,
  MAX_PARAMETER,
  POLICIES,
  POLICY_OPTIONS,
  refuseFeature,
  refuseJavaClass,
  type WrittenReference,
} from './declaration.js';
import type { ComponentDeclaration } from './manifest.js';
import { typedValue } from './property-types.js';

const SCR_NAMESPACE = /^https?:\/\/www\.osgi\.org\/xmlns\/scr\/v1\.[0-5](?:\.0)?\/?$/;
const ONE_INSTANCE = 'All consumers share one instance: remove "scope".';

/** The attributes and the children that each element may have. */
const VOCABULARY = new Map(
  Object.entries({
    component: [
      'name enabled immediate factory configuration-policy configuration-pid activate deactivate modified init activation-fields',
      'implementation property properties service reference factory-property factory-properties',
    ],
    implementation: ['class'],
    property: ['name value type'],
    properties: ['entry'],
    service: ['servicefactory scope', 'provide'],
    provide: ['interface'],
    reference: [
      'name interface cardinality policy policy-option target bind unbind updated field field-option field-collection-type scope parameter',
    ],
  }).map(([name, lists]) => [name, { attributes: lists[0]?.split(' ') ?? [], children: lists[1]?.split(' ') ?? [] }]),
);

const isOurs = ({ namespace }: XmlElement): boolean => namespace === '' || SCR_NAMESPACE.test(namespace);

/** An element of a component file, checked for names that Declarative Services does not have. */
class Tag implements FilePosition {
  readonly name: string;
  readonly line: number;
  readonly children: readonly Tag[];

  constructor(
    readonly element: XmlElement,
    readonly file: string,
  ) {
    this.name = element.name;
    this.line = element.line;
    const allowed = VOCABULARY.get(element.name);
    const children = element.children.filter(isOurs);
    this.children = children.map((child) => new Tag(child, file));
    if (allowed === undefined) return;
    const hint = (name: string, known: string[]): string => didYouMean(name, known) || ' Remove it.';
    const attribute = Object.keys(element.attributes).find(
      (name) => !name.includes(':') && !allowed.attributes.includes(name),
    );
    if (attribute)
      refuse(this, `<${this.name}> has no attribute "${attribute}".${hint(attribute, allowed.attributes)}`);
    const child = this.children.find(({ name }) => !allowed.children.includes(name));
    if (child) refuse(child, `<${child.name}> does not belong in <${this.name}>.${hint(child.name, allowed.children)}`);
  }

  all(name: string): Tag[] {
    return this.children.filter((child) => child.name === name);
  }

  optional(attribute: string): string | undefined {
    return this.element.attributes[attribute]?.trim() || undefined;
  }

  required(attribute: string): string {
    return this.optional(attribute) ?? refuse(this, `<${this.name}> has no "${attribute}". Add that attribute.`);
  }

  choice<T extends string>(attribute: string, choices: readonly T[]): T | undefined {
    const written = this.optional(attribute);
    if (written === undefined) return undefined;
    const choice = choices.find((each) => each === written.toLowerCase());
    return choice ?? refuse(this, `${attribute} is "${written}". Write one of ${choices.join(', ')}.`);
  }

  flag(attribute: string): boolean | undefined {
    const written = this.choice(attribute, ['true', 'false', '1', '0']);
    return written === undefined ? undefined : written === 'true' || written === '1';
  }
}

function readProperties(source: BundleSource, component: Tag): Record<string, unknown> {
  const entries = component.children.flatMap((tag): [string, unknown][] => {
    if (tag.name === 'properties') {
      const entry = normalizePath(tag.required('entry'));
      const content =
        source.files.get(entry) ?? refuse(tag, `the bundle has no file "${entry}". Add it, or correct "entry".`);
      return [...parseAt(tag, () => parseProperties(content))];
    }
    if (tag.name !== 'property') return [];
    const convert = (text: string): unknown => parseAt(tag, () => typedValue(tag.optional('type') ?? 'String', text));
    const { value } = tag.element.attributes;
    const lines = tag.element.text.split('\n').map((line) => line.trim());
    return [
      [tag.required('name'), value === undefined ? lines.filter((line) => line !== '').map(convert) : convert(value)],
    ];
  });
  return Object.fromEntries(entries);
}

function readReference(tag: Tag): WrittenReference {
  // Plain "prototype" only prefers an instance of its own, and takes a shared one.
  if (tag.choice('scope', ['bundle', 'prototype', 'prototype_required']) === 'prototype_required') {
    refuseFeature(tag, 'prototype scope', ONE_INSTANCE);
  }
  const collectionType = tag.optional('field-collection-type');
  if (collectionType === 'reference' || collectionType === 'serviceobjects') {
    refuseFeature(tag, `field-collection-type="${collectionType}"`, `Write one of ${COLLECTION_TYPES.join(', ')}.`);
  }
  const parameter = tag.optional('parameter');
  if (parameter !== undefined && !(/^\d+$/.test(parameter) && Number(parameter) <= MAX_PARAMETER)) {
    refuse(tag, `parameter is "${parameter}". Write the position in the constructor, from 0.`);
  }
  return {
    place: tag,
    name: tag.optional('name'),
    interface: tag.required('interface'),
    cardinality: tag.choice('cardinality', CARDINALITIES),
    policy: tag.choice('policy', POLICIES),
    policyOption: tag.choice('policy-option', POLICY_OPTIONS),
    target: tag.optional('target'),
    bind: tag.optional('bind'),
    unbind: tag.optional('unbind'),
    updated: tag.optional('updated'),
    field: tag.optional('field'),
    fieldOption: tag.choice('field-option', FIELD_OPTIONS),
    fieldCollectionType: tag.choice('field-collection-type', COLLECTION_TYPES),
    parameter: parameter === undefined ? undefined : Number(parameter),
  };
}

function readProvides(service: Tag): string[] {
  if (service.choice('scope', ['singleton', 'bundle', 'prototype']) === 'prototype') {
    refuseFeature(service, 'prototype scope', ONE_INSTANCE);
  }
  if (service.optional('scope') === 'bundle' || service.flag('servicefactory')) {
    const remedy = 'All consumers share one instance: remove the attribute.';
    refuseFeature(service, 'service factories (servicefactory="true" or scope="bundle")', remedy);
  }
  return service.all('provide').map((tag) => tag.required('interface'));
}

function moduleOf(source: BundleSource, implementation: Tag, className: string): string {
  // A nested class, Outer$Inner, is an export of the outer class's file.
  const stem = className.replace(/\$.*/, '').replaceAll('.', '/');
  const found = findModule(source.files, stem);
  if (found !== undefined) return found;
  if (source.files.has(`${stem}.class`) || source.files.has(`${stem}.java`)) {
    refuseJavaClass(source, implementation, className.replace(/\$.*/, ''));
  }
  const hint = didYouMean(`${stem}.ts`, source.files.keys()) || ' Write it, or correct the class name.';
  return refuse(
    implementation,
    `the class ${className} means the file ${stem}.ts (or .js), which the bundle lacks.${hint}`,
  );
}

function readComponent(source: BundleSource, tag: Tag): ComponentDeclaration {
  if (tag.optional('factory')) refuseFeature(tag, 'component factories', 'Provide a service that makes the objects.');
  if (tag.optional('activation-fields'))
    refuseFeature(tag, 'activation-fields', 'Keep the context that activate gets.');
  const [implementation, second] = tag.all('implementation');
  if (!implementation || second) refuse(second ?? tag, 'a component needs exactly one <implementation class="..."/>.');
  const className = implementation.required('class');
  return declareComponent({
    place: tag,
    name: tag.optional('name') ?? className,
    provides: tag.all('service').flatMap(readProvides),
    references: tag.all('reference').map(readReference),
    properties: readProperties(source, tag),
    module: moduleOf(source, implementation, className),
    exportNames: [className.split(/[.$]/).at(-1) ?? className, 'default'],
    enabled: tag.flag('enabled'),
    immediate: tag.flag('immediate'),
    configurationPolicy: tag.choice('configuration-policy', CONFIGURATION_POLICIES),
    configurationPids: tag.optional('configuration-pid')?.split(/\s+/),
    activate: tag.optional('activate'),
    deactivate: tag.optional('deactivate'),
    modified: tag.optional('modified'),
  });
}

function componentElements(element: XmlElement, file: string): XmlElement[] {
  if (element.name !== 'component') return element.children.flatMap((child) => componentElements(child, file));
  if (isOurs(element)) return [element];
  if (!element.namespace.includes('/scr/')) return [];
  const remedy = 'Use http://www.osgi.org/xmlns/scr/v1.0.0 to v1.5.0, or none.';
  return refuse({ file, line: element.line }, `the namespace ${element.namespace} is unknown. ${remedy}`);
}

/** The components in one of a bundle's files. As in OSGi, they may stand anywhere in it, among other XML. */
export function readComponentXml(source: BundleSource, name: string): ComponentDeclaration[] {
  const file = locate(source, name);
  const { root } = readXml(source.files.get(name) ?? '', file);
  return componentElements(root, file).map((element) => readComponent(source, new Tag(element, file)));
}
