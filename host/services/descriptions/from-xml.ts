import type {
  ChoicesFrom,
  IServiceBinding,
  IServiceDescription,
  IServiceMapping,
  IServiceParameter,
  LocalizedText,
  ParameterChoice,
} from '../../../sdk/index.js';
import type { SourceError } from '../../reporting/problems.js';
import { didYouMean } from '../../reporting/suggest.js';
import { readXml, type XmlElement } from '../../xml/read-xml.js';
import { canonicalLocale } from './locales.js';
import {
  boundOf,
  deprecation,
  EFFECTS,
  MAPPING_ATTRIBUTES,
  PARAMETER_FLAGS,
  PARAMETER_TYPES,
  parameterType,
  PLAIN_CONSTRAINTS,
  seal,
  TONES,
} from './model.js';
import { readTranslations, type Translations } from './translations.js';
import { ElementReader } from './element-reader.js';

export { translationPatterns } from './translations.js';

const TEXT_ATTRIBUTES = ['xml:lang', 'lang', 'key'] as const;
const spellsOneOf = (written: string, names: readonly string[]): boolean => names.includes(written.toLowerCase());

interface Reading {
  readonly xml: ElementReader;
  readonly defaultLocale: string;
  readonly translations: Translations;
}

function readLocale(xml: ElementReader, element: XmlElement, written: string): string {
  const locale = canonicalLocale(written);
  if (locale === undefined) xml.warn(element, `"${written}" is not a locale. Write one such as "en" or "fr-CA".`);
  return locale ?? written;
}

function readText({ xml, defaultLocale, translations }: Reading, elements: XmlElement[] = []): LocalizedText {
  const texts = new Map<string, string>();
  for (const element of elements) {
    const attributes = xml.attributes(element, TEXT_ATTRIBUTES);
    const language = (attributes['xml:lang'] ?? attributes.lang)?.trim();
    const text = xml.text(element).trim();
    if (text !== '') texts.set(language ? readLocale(xml, element, language) : defaultLocale, text);

    const key = attributes.key?.trim();
    if (!key) continue;
    for (const [locale, entries] of translations) {
      const translated = entries.get(key)?.trim();
      if (translated) texts.set(locale, translated);
    }
    if (![...translations.values()].some((entries) => entries.has(key))) {
      const near = didYouMean(key, translations.get(defaultLocale)?.keys() ?? []);
      xml.warn(element, `no .properties file beside this one has the key "${key}".${near || ' Add it to one.'}`);
    }
  }
  return Object.fromEntries(texts);
}

function readChoices(reading: Reading, parent: XmlElement): ParameterChoice[] {
  const { xml } = reading;
  const elements = xml.children(parent, [], ['choice']).choice ?? [];
  if (elements.length === 0) xml.refuse(parent, '<choices> is empty. Add <choice value="…">, or remove it.');
  // A value is repeated to name it in several languages.
  const byValue = new Map<string, XmlElement[]>();
  const tones = new Map<string, Pick<ParameterChoice, 'tone'>>();
  for (const element of elements) {
    const { value = xml.text(element).trim(), tone } = xml.attributes(element, [...TEXT_ATTRIBUTES, 'value', 'tone']);
    if (tone !== undefined) {
      const known = TONES.find((each) => each === tone.trim());
      tones.set(value, { tone: known ?? xml.refuse(element, `the tone is "${tone}". Write ${TONES.join(' or ')}.`) });
    }
    const attributes = Object.entries(element.attributes).filter(([name]) => spellsOneOf(name, TEXT_ATTRIBUTES));
    byValue.set(value, [...(byValue.get(value) ?? []), { ...element, attributes: Object.fromEntries(attributes) }]);
  }
  return [...byValue].map(([value, named]) => ({ value, name: readText(reading, named), ...tones.get(value) }));
}

function readChoicesFrom(xml: ElementReader, element: XmlElement): ChoicesFrom {
  const { label, ...given } = xml.attributes(element, ['service', 'list', 'value', 'label']);
  const needed = (name: keyof typeof given): string =>
    given[name]?.trim() || xml.refuse(element, `<choicesFrom> has no ${name}. Add ${name}="…".`);
  const [followed, fixed] = [new Map<string, string>(), new Map<string, string>()];
  for (const each of xml.children(element, [], ['with']).with ?? []) {
    const { input, from, value } = xml.attributes(each, ['input', 'from', 'value']);
    if (input && from && value === undefined) followed.set(input.trim(), from.trim());
    else if (input && !from && value !== undefined) fixed.set(input.trim(), value);
    else xml.refuse(each, '<with> needs input="…", and either from="…" or value="…".');
  }
  const [service, list, value] = [needed('service'), needed('list'), needed('value')];
  return {
    service,
    with: Object.fromEntries(followed),
    ...(fixed.size > 0 && { fixed: Object.fromEntries(fixed) }),
    list,
    value,
    ...(label && { label: label.trim() }),
  };
}

function readCount(xml: ElementReader, element: XmlElement): number {
  const word = xml.word([element]);
  return /^\d{1,15}$/.test(word) ? Number(word) : xml.refuse(element, `<${element.name}> is "${word}". Write a count.`);
}

function readParameter(reading: Reading, element: XmlElement): IServiceParameter {
  const { xml } = reading;
  const parts = xml.children(
    element,
    [
      'id',
      'type',
      'mandatory',
      'advanced',
      'parameters',
      'choices',
      'default',
      'example',
      ...PARAMETER_FLAGS,
      'mediaType',
      'decimals',
      'unit',
      ...PLAIN_CONSTRAINTS,
      'choicesFrom',
    ],
    ['name', 'description'],
  );
  const id = xml.word(parts.id) || xml.refuse(element, 'this <parameter> has no <id>. Add one.');
  const written = xml.word(parts.type) || 'STRING';
  const type =
    parameterType(written) ??
    xml.refuse(
      parts.type?.[0] ?? element,
      `the parameter "${id}" has the unknown type "${written}".` +
        (didYouMean(written, PARAMETER_TYPES) || ` Use one of ${PARAMETER_TYPES.join(', ')}.`),
    );
  const parameters = readParameters(reading, parts.parameters?.[0]);
  return {
    id,
    name: readText(reading, parts.name),
    description: readText(reading, parts.description),
    type: parameters.length > 0 ? 'LIST' : type,
    mandatory: xml.flag(parts.mandatory),
    advanced: xml.flag(parts.advanced),
    parameters,
    ...(parts.choices?.[0] && { choices: readChoices(reading, parts.choices[0]) }),
    ...(parts.default && { default: xml.word(parts.default) }),
    ...(parts.example && { example: xml.word(parts.example) }),
    ...Object.fromEntries(PARAMETER_FLAGS.filter((name) => xml.flag(parts[name])).map((name) => [name, true])),
    ...(xml.word(parts.mediaType) && { mediaType: xml.word(parts.mediaType) }),
    ...(parts.decimals?.[0] && { decimals: readCount(xml, parts.decimals[0]) }),
    ...(xml.word(parts.unit) && { unit: xml.word(parts.unit) }),
    ...(parts.pattern && { pattern: xml.word(parts.pattern) }),
    ...(parts.minimum && { minimum: boundOf(xml.word(parts.minimum)) }),
    ...(parts.maximum && { maximum: boundOf(xml.word(parts.maximum)) }),
    ...(parts.minLength?.[0] && { minLength: readCount(xml, parts.minLength[0]) }),
    ...(parts.maxLength?.[0] && { maxLength: readCount(xml, parts.maxLength[0]) }),
    ...(parts.choicesFrom?.[0] && { choicesFrom: readChoicesFrom(xml, parts.choicesFrom[0]) }),
  };
}

function readParameters(reading: Reading, parent: XmlElement | undefined): IServiceParameter[] {
  const byId = new Map<string, IServiceParameter>();
  for (const element of reading.xml.children(parent, [], ['parameter']).parameter ?? []) {
    const parameter = readParameter(reading, element);
    if (!byId.has(parameter.id)) byId.set(parameter.id, parameter);
    else
      reading.xml.warn(element, `the parameter "${parameter.id}" is declared again, and the first counts. Keep one.`);
  }
  return [...byId.values()];
}

function readConstants(xml: ElementReader, parent: XmlElement | undefined): Record<string, string> {
  const constants = new Map<string, string>();
  for (const element of xml.children(parent, [], ['constant']).constant ?? []) {
    const parts = xml.children(element, ['id', 'value']);
    const id = xml.word(parts.id) || xml.refuse(element, 'this <constant> has no <id>. Add one.');
    if (constants.has(id)) xml.warn(element, `the constant "${id}" is declared again, and the last counts. Keep one.`);
    constants.set(id, parts.value?.[0] ? xml.text(parts.value[0]) : '');
  }
  return Object.fromEntries(constants);
}

function readMapping(xml: ElementReader, element: XmlElement): IServiceMapping {
  return {
    ...xml.attributes(element, MAPPING_ATTRIBUTES),
    ...(Object.keys(element.namespaces).length > 0 && { namespaces: element.namespaces }),
    line: element.line,
    mappings: (xml.children(element, [], ['mapping']).mapping ?? []).map((child) => readMapping(xml, child)),
  };
}

function readBinding(reading: Reading, element: XmlElement | undefined): IServiceBinding {
  const { xml } = reading;
  const parts = xml.children(element, ['parameters', 'serviceMapping']);
  const parameters = readParameters(reading, parts.parameters?.[0]);
  const serviceMapping = parts.serviceMapping?.[0];
  if (serviceMapping === undefined) return { parameters };

  const { constants, mapping = [] } = xml.children(serviceMapping, ['constants'], ['mapping']);
  const mappings = mapping.map((each) => readMapping(xml, each));
  // People leave out the root <mapping>, and what they mean is plain.
  const root = mappings.length > 1 ? { line: serviceMapping.line, mappings } : mappings[0];
  return { parameters, constants: readConstants(xml, constants?.[0]), ...(root && { mapping: root }) };
}

function readCredentials(xml: ElementReader, element: XmlElement): IServiceDescription['credentials'] {
  const providerId =
    xml.attributes(element, ['providerId']).providerId?.trim() ||
    xml.refuse(element, '<credentials> has no providerId. Add one, such as providerId="basic".');
  const properties = (xml.children(element, [], ['property']).property ?? []).map((property): [string, string] => {
    const { name, value = property.text } = xml.attributes(property, ['name', 'value']);
    return [name?.trim() || xml.refuse(property, 'this <property> has no name. Add name="…".'), value.trim()];
  });
  return { providerId, properties: Object.fromEntries(properties) };
}

function readEffect(xml: ElementReader, element: XmlElement): IServiceDescription['effect'] {
  const written = xml.word([element]);
  return (
    EFFECTS.find((effect) => effect === written.toLowerCase()) ??
    xml.refuse(element, `the effect "${written}" is unknown. Use one of ${EFFECTS.join(', ')}.`)
  );
}

export interface DescriptionFile {
  readonly location: string;
  /** The `.properties` files beside it, by file name. */
  readonly siblings?: Readonly<Record<string, Uint8Array>>;
}

export interface ReadDescription {
  readonly description: IServiceDescription;
  readonly warnings: SourceError[];
}

/** Reads a description's XML into the frozen model, or throws a `SourceError`. Its mappings are checked when compiled. */
export function readDescription(content: Uint8Array | string, file: DescriptionFile): ReadDescription {
  const { description, warnings } = parseDescription(content, file);
  return { description: seal(description), warnings };
}

/** The same, for a caller that seals the description itself. */
export function parseDescription(
  content: Uint8Array | string,
  { location, siblings = {} }: DescriptionFile,
): ReadDescription {
  const { root, warnings } = readXml(content, location);
  const xml = new ElementReader(location, warnings);
  if (root.name.toLowerCase() !== 'servicedescription') {
    xml.refuse(root, `the root element is <${root.name}>. A service description starts with <serviceDescription>.`);
  }
  const parts = xml.children(
    root,
    ['id', 'transportId', 'defaultLocale', 'credentials', 'inbound', 'outbound', 'adminOnly', 'effect', 'deprecated'],
    ['name', 'description'],
  );
  const required = (name: 'id' | 'transportId', example: string): string =>
    xml.word(parts[name]) ||
    xml.refuse(root, `the description has no <${name}>. Add one, such as <${name}>${example}</${name}>.`);
  const defaultLocale = readLocale(xml, parts.defaultLocale?.[0] ?? root, xml.word(parts.defaultLocale) || 'en');
  const reading = { xml, defaultLocale, translations: readTranslations(location, siblings, defaultLocale) };

  const description = {
    id: required('id', 'exchange-rates'),
    transportId: required('transportId', 'HTTPServiceTransport'),
    defaultLocale,
    name: readText(reading, parts.name),
    description: readText(reading, parts.description),
    ...(parts.credentials?.[0] && { credentials: readCredentials(xml, parts.credentials[0]) }),
    inbound: readBinding(reading, parts.inbound?.[0]),
    outbound: readBinding(reading, parts.outbound?.[0]),
    ...(parts.effect?.[0] && { effect: readEffect(xml, parts.effect[0]) }),
    ...(parts.deprecated && { deprecated: deprecation(xml.word(parts.deprecated)) }),
    ...(xml.flag(parts.adminOnly) && { adminOnly: true }),
    location,
  };
  return { description, warnings: warnings.sort((a, b) => (a.line ?? 0) - (b.line ?? 0)) };
}
