import { parseXmlDocument, Text, type Element } from 'slimdom';
import { leaf, type Field } from '../expressions/values.js';
import { Fault, messageOf } from '../faults/fault.js';

export interface Event {
  readonly root: Field;
  readonly extensionName: string | undefined;
  readonly globalInstanceId: string | undefined;
  /** As it was sent; else the time of its arrival. */
  readonly creationTime: string;
}

const DEEPEST = 64;
const JSON_STRING_OR_NUMBER = /"[^"\\]*(?:\\.[^"\\]*)*"|-?\d[\d.eE+-]*/g;
const XMLNS = 'http://www.w3.org/2000/xmlns/';
/** A comment, a processing instruction, or the start of other markup. */
const MARKUP = /<!--[^]*?(?:-->|$)|<\?[^]*?(?:\?>|$)|<!?/g;

function branch(name: string, children: readonly Field[], textOf: () => string, ownTexts = (): string[] => []): Field {
  return {
    type: 'field',
    name,
    children,
    ownTexts,
    get text() {
      return textOf();
    },
  };
}

function deeper(depth: number): number {
  if (depth >= DEEPEST) throw new Fault(`The event is nested more than ${DEEPEST} deep. Flatten it.`);
  return depth + 1;
}

/** An array is a repeated field, and null is a missing one. */
function fromJson(name: string, value: unknown, depth: number): Field[] {
  if (typeof value === 'string' || typeof value === 'boolean') return [leaf(name, String(value))];
  if (Array.isArray(value)) return value.flatMap((each) => fromJson(name, each, deeper(depth)));
  if (!value) return [];
  const children = Object.entries(value).flatMap(([key, each]) => fromJson(key, each, deeper(depth)));
  return [
    branch(name, children, () => children.map((child) => (child.name.startsWith('@') ? '' : child.text)).join('')),
  ];
}

/** To XPath, text and CDATA sections that touch are one text. */
function ownTextsOf(element: Element): string[] {
  const texts = [''];
  for (const node of element.childNodes) texts.push(node instanceof Text ? `${texts.pop()}${node.data}` : '');
  return texts;
}

function hasDoctype(xml: string): boolean {
  for (const [markup] of xml.matchAll(MARKUP)) if (!/^<(?:!--|\?)/.test(markup)) return markup === '<!';
  return false;
}

function fromXml(element: Element, depth: number): Field {
  const attributes = element.attributes
    .filter(({ namespaceURI }) => namespaceURI !== XMLNS)
    .map(({ localName, value }) => leaf(`@${localName}`, value));
  const children = element.children.map((child) => fromXml(child, deeper(depth)));
  return branch(
    element.localName,
    [...attributes, ...children],
    () => element.textContent ?? '',
    () => ownTextsOf(element),
  );
}

function fieldsOf(text: string): readonly Field[] {
  const isXml = text.startsWith('<');
  if (!isXml && !text.startsWith('{')) throw new Fault('The event is neither a JSON object nor an XML document.');
  if (isXml && text.includes('<!ENTITY') && hasDoctype(text))
    throw new Fault('The event declares XML entities. Send it without a DOCTYPE.');
  try {
    if (isXml) return parseXmlDocument(text).children.flatMap((root) => fromXml(root, 0).children);
    JSON.parse(text);
    // Read again with each number in quotes, so that it keeps all its digits.
    const exact: unknown = JSON.parse(
      text.replace(JSON_STRING_OR_NUMBER, (token) => (token[0] === '"' ? token : `"${token}"`)),
    );
    return fromJson('', exact, 0).flatMap(({ children }) => children);
  } catch (error) {
    if (error instanceof Fault) throw error;
    const cause = messageOf(error).split('\n').slice(0, 2).join(' ').slice(0, 200);
    throw new Fault(`The event is not valid ${isXml ? 'XML' : 'JSON'}: ${cause}`);
  }
}

/** Reads JSON or XML. Throws a `Fault` if it is no event. */
export function parseEvent(text: string, now: number): Event {
  const fields = fieldsOf(text.trim());
  if (!fields.some(({ name }) => name === 'predefinedData' || name === 'extendedData'))
    throw new Fault(
      'The event has neither "predefinedData" nor "extendedData" at its top. Put its fields under those.',
    );
  const [header, ...more] = fields.filter(({ name }) => name === 'predefinedData');
  if (more.length > 0) throw new Fault('The event has "predefinedData" more than once. Send one event in each call.');
  const given = header?.children ?? [];
  const find = (name: string): string | undefined =>
    given.find((field) => field.name === name || field.name === `@${name}`)?.text.trim() || undefined;
  const creationTime = find('creationTime') ?? new Date(now).toISOString();
  const completed = [...given.filter(({ name }) => name !== 'creationTime'), leaf('creationTime', creationTime)];
  const children = [
    branch('predefinedData', completed, () => header?.text ?? ''),
    ...fields.filter((field) => field !== header),
  ];
  return {
    root: branch('', children, () => children.map((child) => child.text).join('')),
    extensionName: find('extensionName'),
    globalInstanceId: find('globalInstanceId'),
    creationTime,
  };
}
