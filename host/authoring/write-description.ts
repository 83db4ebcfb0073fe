import {
  escapeXmlAttribute,
  escapeXmlText,
  type IServiceBinding,
  type IServiceDescription,
  type IServiceMapping,
  type IServiceParameter,
  type LocalizedText,
} from '../../sdk/index.js';
import { MAPPING_ATTRIBUTES, PARAMETER_FLAGS, PLAIN_CONSTRAINTS } from '../services/descriptions/model.js';
import { NOT_XML_CHARACTER } from '../xml/check-markup.js';

type Attributes = Readonly<Record<string, string | undefined>>;

const NOT_XML = new RegExp(NOT_XML_CHARACTER, 'gu');

function startTag(name: string, attributes: Attributes): string {
  const written = Object.entries(attributes).map(([key, value]) =>
    value === undefined ? '' : ` ${key}="${escapeXmlAttribute(value)}"`,
  );
  return `<${name}${written.join('')}`;
}

/** An element of elements, as lines. */
function block(name: string, lines: readonly string[], attributes: Attributes = {}): string[] {
  const start = startTag(name, attributes);
  return lines.length === 0 ? [`${start}/>`] : [`${start}>`, ...lines.map((line) => `  ${line}`), `</${name}>`];
}

/** An element of text, or nothing if there is no value or it is `false`. */
function leaf(name: string, value: string | number | boolean | undefined, attributes: Attributes = {}): string[] {
  if (value === undefined || value === false) return [];
  return [`${startTag(name, attributes)}>${escapeXmlText(String(value))}</${name}>`];
}

/** Words for people may lose a character that XML cannot hold. Values may not, so those throw. */
const words = (name: string, text: LocalizedText, attributes: Attributes = {}): string[] =>
  Object.entries(text).flatMap(([locale, each]) =>
    leaf(name, each.replace(NOT_XML, '\uFFFD'), { ...attributes, 'xml:lang': locale }),
  );

const unlessEmpty = (name: string, lines: readonly string[]): string[] =>
  lines.length === 0 ? [] : block(name, lines);

function writeParameter(parameter: IServiceParameter): string[] {
  const choices = (parameter.choices ?? []).flatMap(({ value, name }) =>
    Object.keys(name).length > 0 ? words('choice', name, { value }) : block('choice', [], { value }),
  );
  const { with: followed = {}, fixed = {}, ...source } = parameter.choicesFrom ?? {};
  const withs = [
    ...Object.entries(followed).flatMap(([input, from]) => block('with', [], { input, from })),
    ...Object.entries(fixed).flatMap(([input, value]) => block('with', [], { input, value })),
  ];
  return block('parameter', [
    ...leaf('id', parameter.id),
    ...words('name', parameter.name),
    ...words('description', parameter.description),
    ...(['type', 'mandatory', 'advanced', ...PARAMETER_FLAGS, 'mediaType', 'default'] as const).flatMap((key) =>
      leaf(key, parameter[key]),
    ),
    ...leaf('example', parameter.example?.replace(NOT_XML, '\uFFFD')),
    ...PLAIN_CONSTRAINTS.flatMap((key) => leaf(key, parameter[key])),
    ...(parameter.choicesFrom ? block('choicesFrom', withs, source) : []),
    ...unlessEmpty('choices', choices),
    ...unlessEmpty('parameters', parameter.parameters.flatMap(writeParameter)),
  ]);
}

function writeMapping(mapping: IServiceMapping, outer: Attributes = {}): string[] {
  const namespaces = { ...outer, ...mapping.namespaces };
  const declared = Object.entries(namespaces).filter(([prefix, uri]) => prefix !== '' && outer[prefix] !== uri);
  return block(
    'mapping',
    mapping.mappings.flatMap((child) => writeMapping(child, namespaces)),
    {
      ...Object.fromEntries(declared.map(([prefix, uri]) => [`xmlns:${prefix}`, uri])),
      ...Object.fromEntries(MAPPING_ATTRIBUTES.map((name) => [name, mapping[name]])),
    },
  );
}

function writeBinding(name: string, { parameters, constants = {}, mapping }: IServiceBinding): string[] {
  const written = Object.entries(constants).map(
    ([id, value]) => `<constant>${[...leaf('id', id), ...leaf('value', value)].join('')}</constant>`,
  );
  return block(name, [
    ...unlessEmpty('parameters', parameters.flatMap(writeParameter)),
    ...unlessEmpty('serviceMapping', [...unlessEmpty('constants', written), ...(mapping ? writeMapping(mapping) : [])]),
  ]);
}

/** A description as the XML that reads back as the same. Throws `InvalidInputError` for a value that XML cannot hold. */
export function writeDescription(description: IServiceDescription): string {
  const { credentials } = description;
  const properties = Object.entries(credentials?.properties ?? {}).flatMap(([name, value]) =>
    block('property', [], { name, value }),
  );
  const lines = block('serviceDescription', [
    ...(['id', 'transportId', 'defaultLocale'] as const).flatMap((key) => leaf(key, description[key])),
    ...words('name', description.name),
    ...words('description', description.description),
    ...(['effect', 'deprecated', 'adminOnly'] as const).flatMap((key) => leaf(key, description[key])),
    ...(credentials ? block('credentials', properties, { providerId: credentials.providerId }) : []),
    ...writeBinding('inbound', description.inbound),
    ...writeBinding('outbound', description.outbound),
  ]);
  return ['<?xml version="1.0" encoding="UTF-8"?>', ...lines, ''].join('\n');
}
