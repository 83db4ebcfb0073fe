import { InvalidInputError } from 'plugbay/sdk';
import type { Element } from 'slimdom';
import { checkLength, MAX_PATTERN_LENGTH, quoted } from '../inputs.js';
import { readLocale, type Affixes } from '../locales.js';
import { parseXml } from '../xml.js';

const NUMBERS = ['integer', 'float', 'currency'] as const;
const DATES = ['date', 'time', 'date_time', 'year', 'month', 'day_of_month', 'day_of_week'] as const;
const TYPES = ['string', ...NUMBERS, ...DATES, 'void'] as const;

export type NumberType = (typeof NUMBERS)[number];
export type DateType = (typeof DATES)[number];
export type DataType = (typeof TYPES)[number];

export const isNumberType = (type: DataType): type is NumberType => NUMBERS.some((each) => each === type);

/** XFDL's rules for what a user may type. A form's own `<format>` has them, and they do not change what is shown. */
const INPUT_CONSTRAINTS = [
  ...['checks', 'decimalseparators', 'groupingseparators', 'length', 'mandatory', 'message', 'range', 'template'],
  'yearwindow',
];

function refuse(element: Element, wanted: string): never {
  throw new InvalidInputError(`<${element.localName}> is ${quoted(element.textContent ?? '')}. Give ${wanted}.`);
}

/** Spaces count, as in the suffix ` CR`, but not the indentation of a value on a line of its own. */
function text(element: Element): string {
  if (element.firstElementChild) refuse(element, `text, not <${element.firstElementChild.nodeName}>`);
  const content = checkLength(`<${element.localName}>`, element.textContent ?? '', MAX_PATTERN_LENGTH);
  return content.includes('\n') ? content.trim() : content;
}

function checkOnlyElements(parent: Element, names: readonly string[]): void {
  const unknown = parent.children.find(({ localName }) => !names.includes(localName));
  if (unknown) {
    throw new InvalidInputError(
      `<${parent.localName}> holds <${unknown.nodeName}>, which is unknown there. It may hold: ${names.join(', ')}.`,
    );
  }
  const stray = parent.childNodes.some(
    ({ nodeType, nodeValue }) => (nodeType === 3 || nodeType === 4) && nodeValue?.trim(),
  );
  if (stray) refuse(parent, `elements, such as <${names[0]}>, and no text beside them`);
}

function childrenByName(parent: Element | undefined, names: readonly string[]): Map<string, Element> {
  const found = new Map<string, Element>();
  if (!parent) return found;
  checkOnlyElements(parent, names);
  for (const child of parent.children) {
    if (found.has(child.localName)) throw new InvalidInputError(`<${child.localName}> is given twice. Keep one.`);
    found.set(child.localName, child);
  }
  return found;
}

const oneOf =
  <const Word extends string>(...words: Word[]) =>
  (element: Element): Word =>
    words.find((word) => word === text(element).trim().toLowerCase()) ?? refuse(element, `one of ${words.join(', ')}`);

const countFrom =
  (least: number) =>
  (element: Element): number => {
    const count = /^\d+$/.test(text(element).trim()) ? Number(text(element)) : NaN;
    return count >= least && count <= 1000 ? count : refuse(element, `a whole number from ${least} to 1000`);
  };

const listOf =
  (name: string) =>
  (element: Element): string[] => {
    checkOnlyElements(element, [name]);
    return element.children.map(text);
  };

function indicator(element: Element): Affixes {
  const sides = childrenByName(element, ['prefix', 'suffix']);
  const [prefix = '', suffix = ''] = [sides.get('prefix'), sides.get('suffix')].map((side) => side && text(side));
  return (prefix + suffix).trim() ? { prefix, suffix } : refuse(element, 'a <prefix> or a <suffix> that is not blank');
}

function padCharacter(element: Element): string {
  const character = text(element).trim() || text(element);
  return /^[\d ]$/.test(character) ? character : refuse(element, 'one digit or a space');
}

const onOrOff = (element: Element): boolean => oneOf('on', 'off')(element) === 'on';

const SETTINGS = {
  calendar: { types: DATES, read: oneOf('gregorian', 'japanese') },
  casesensitive: { types: TYPES, read: onOrOff },
  casetype: { types: ['string', ...DATES], read: oneOf('none', 'upper', 'lower', 'title') },
  currencylocale: { types: ['currency'], read: (element: Element) => readLocale('<currencylocale>', text(element)) },
  decimalseparator: { types: NUMBERS, read: (element: Element) => text(element) || refuse(element, 'a separator') },
  fractiondigits: { types: ['float', 'currency'], read: countFrom(0) },
  groupingseparator: { types: NUMBERS, read: (element: Element) => text(element).replace(/^\s*none\s*$/i, '') },
  keepformatindata: { types: TYPES, read: onOrOff },
  negativeindicator: { types: NUMBERS, read: indicator },
  pad: { types: NUMBERS, read: countFrom(0) },
  padcharacter: { types: NUMBERS, read: padCharacter },
  pattern: { types: [...NUMBERS, ...DATES], read: text },
  patternrefs: { types: ['string'], read: listOf('patternref') },
  round: { types: NUMBERS, read: oneOf('half_even', 'up', 'down', 'half_up', 'half_down', 'floor', 'ceiling') },
  showcurrency: { types: ['currency'], read: onOrOff },
  significantdigits: { types: NUMBERS, read: countFrom(1) },
  style: { types: TYPES, read: oneOf('numeric', 'short', 'medium', 'long', 'full') },
};

/** The settings that a format gives. Defaults are not filled in, since several rules turn on what is explicit. */
export type Settings = { readonly [Name in keyof typeof SETTINGS]?: ReturnType<(typeof SETTINGS)[Name]['read']> };

export interface Format {
  readonly type: DataType;
  readonly settings: Settings;
  /** The regular expressions under `<constraints>`. */
  readonly expressions: readonly string[];
}

function readSetting(element: Element, type: DataType): unknown {
  const { types, read } = SETTINGS[element.localName as keyof Settings];
  if (type === 'void' || types.some((each) => each === type)) return read(element);
  throw new InvalidInputError(
    `<${element.localName}> does not apply to the type ${type}. Remove it, or set <datatype> to one of ${types.join(', ')}.`,
  );
}

export function readFormat(xml: string): Format {
  const root = parseXml('The format', xml);
  if (root.localName !== 'format') {
    throw new InvalidInputError(`The format starts with <${root.nodeName}>. Give a whole <format> element.`);
  }
  const parts = childrenByName(root, ['datatype', 'presentation', 'constraints']);
  const datatype = parts.get('datatype');
  const named = datatype ? oneOf(...TYPES, 'int')(datatype) : 'string';
  const type = named === 'int' ? 'integer' : named;

  const given = childrenByName(parts.get('presentation'), Object.keys(SETTINGS));
  const constraints = childrenByName(parts.get('constraints'), ['patterns', 'casesensitive', ...INPUT_CONSTRAINTS]);
  const caseSensitive = constraints.get('casesensitive');
  if (caseSensitive) given.set('casesensitive', caseSensitive);
  const patterns = constraints.get('patterns');
  return {
    type,
    settings: Object.fromEntries([...given].map(([name, element]) => [name, readSetting(element, type)])),
    expressions: patterns ? listOf('pattern')(patterns) : [],
  };
}
