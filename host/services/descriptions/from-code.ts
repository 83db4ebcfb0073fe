import type {
  ChoicesFrom,
  Constraints,
  IServiceBinding,
  IServiceDescription,
  IServiceMapping,
  IServiceParameter,
  LocalizedText,
  ParameterChoice,
  StepOutline,
} from '../../../sdk/index.js';
import { memo } from '../../async/memo.js';
import { canonicalLocale } from './locales.js';
import {
  boundOf,
  deprecation,
  EFFECTS,
  isSealed,
  MAPPING_ATTRIBUTES,
  PARAMETER_FLAGS,
  PARAMETER_TYPES,
  parameterType,
  sealInPlace,
  TONES,
} from './model.js';

const MAX_DEPTH = 100;

function show(value: unknown): string {
  if (value === undefined) return 'missing';
  if (value === null) return 'null';
  if (typeof value === 'string') return JSON.stringify(value.slice(0, 40));
  if (Array.isArray(value)) return 'an array';
  return typeof value === 'object' ? 'an object' : `a ${typeof value}`;
}

/** The copies made for one set of descriptions, so that a part which they share stays shared. It starts empty. */
export type SharedCopies = Map<string, Map<unknown, unknown>>;

const NO_TEXT: LocalizedText = Object.freeze({});
const NO_ITEMS = Object.freeze([]) as never[];

/** Copies the parts of one description. `path` says where in it a part stands. */
class Copier {
  constructor(
    private readonly subject: string,
    private readonly defaultLocale = 'en',
    private readonly copies?: SharedCopies,
  ) {}

  /** `copy()`, unless `value` has been copied as the same kind of part before. */
  once<T>(kind: string, value: unknown, copy: () => T): T {
    if (!this.copies) return copy();
    const known = memo(this.copies, `${kind} ${this.defaultLocale}`, () => new Map());
    return memo(known, value, copy) as T;
  }

  refuse(path: string, value: unknown, wanted: string): never {
    throw new TypeError(`${this.subject} is not valid: ${path} is ${show(value)}, but must be ${wanted}.`);
  }

  object(value: unknown, path: string): Record<string, unknown> {
    const isObject = Object.prototype.toString.call(value) === '[object Object]';
    return isObject ? (value as Record<string, unknown>) : this.refuse(path, value, 'a plain object');
  }

  string(value: unknown, path: string): string {
    return typeof value === 'string' ? value : this.refuse(path, value, 'a string');
  }

  id(value: unknown, path: string): string {
    return (typeof value === 'string' && value.trim()) || this.refuse(path, value, 'a string that is not empty');
  }

  flag(value: unknown, path: string): boolean {
    return value == null || typeof value === 'boolean' ? value === true : this.refuse(path, value, 'true or false');
  }

  count(value: unknown, path: string): number {
    return Number.isSafeInteger(value) && Number(value) >= 0 ? Number(value) : this.refuse(path, value, 'a count');
  }

  list<T>(value: unknown, path: string, depth: number, copy: (item: unknown, path: string) => T): T[] {
    if (depth > MAX_DEPTH) {
      throw new TypeError(`${this.subject} is nested more than ${MAX_DEPTH} deep. Does a part contain itself?`);
    }
    if (value == null) return NO_ITEMS;
    if (!Array.isArray(value)) this.refuse(path, value, 'an array');
    if (value.length === 0) return NO_ITEMS;
    return Array.from(value, (item, index) => copy(item, `${path}[${index}]`));
  }

  strings(value: unknown, path: string): Record<string, string> {
    const entries = Object.entries(this.object(value ?? {}, path));
    return Object.fromEntries(entries.map(([key, text]) => [key, this.string(text, `${path}.${key}`)]));
  }

  text(value: unknown, path: string): LocalizedText {
    const texts = typeof value === 'string' ? { [this.defaultLocale]: value } : this.strings(value, path);
    const entries = Object.entries(texts).filter(([, text]) => text !== '');
    if (entries.length === 0) return NO_TEXT;
    return Object.fromEntries(entries.map(([locale, text]) => [canonicalLocale(locale) ?? locale, text]));
  }

  /** A value of a parameter. Code may give a number or a boolean where XML has its text. */
  value(value: unknown, path: string): string {
    return typeof value === 'number' || typeof value === 'boolean' ? String(value) : this.string(value, path);
  }

  choices(value: unknown, path: string): ParameterChoice[] {
    const choices = this.list(value, path, 0, (item, at) => {
      const given = typeof item === 'object' ? this.object(item, at) : { value: item };
      const tone = TONES.find((each) => each === given.tone);
      if (given.tone != null && !tone) this.refuse(`${at}.tone`, given.tone, TONES.join(' or '));
      return {
        value: this.value(given.value, `${at}.value`),
        name: this.text(given.name, `${at}.name`),
        ...(tone && { tone }),
      };
    });
    return choices.length > 0 ? choices : this.refuse(path, value, 'a list of one or more choices');
  }

  choicesFrom(value: unknown, path: string): ChoicesFrom {
    const given = this.object(value, path);
    return {
      service: this.id(given.service, `${path}.service`),
      with: this.strings(given.with, `${path}.with`),
      ...(given.fixed != null && { fixed: this.strings(given.fixed, `${path}.fixed`) }),
      list: this.id(given.list, `${path}.list`),
      value: this.id(given.value, `${path}.value`),
      ...(given.label != null && { label: this.id(given.label, `${path}.label`) }),
    };
  }

  constraints(given: Record<string, unknown>, at: string): Constraints {
    const bound = (key: string): number | string => boundOf(this.value(given[key], `${at}.${key}`));
    const count = (key: string): number => this.count(given[key], `${at}.${key}`);
    return {
      ...(given.pattern != null && { pattern: this.string(given.pattern, `${at}.pattern`) }),
      ...(given.minimum != null && { minimum: bound('minimum') }),
      ...(given.maximum != null && { maximum: bound('maximum') }),
      ...(given.minLength != null && { minLength: count('minLength') }),
      ...(given.maxLength != null && { maxLength: count('maxLength') }),
      ...(given.choicesFrom != null && { choicesFrom: this.choicesFrom(given.choicesFrom, `${at}.choicesFrom`) }),
    };
  }

  parameters(value: unknown, path: string, depth: number): IServiceParameter[] {
    const ids = new Set<string>();
    return this.list(value, path, depth, (item, at) => {
      const parameter = this.once('parameter', item, () => this.parameter(item, at, depth));
      if (ids.has(parameter.id)) this.refuse(`${at}.id`, parameter.id, 'different from the ids before it');
      ids.add(parameter.id);
      return parameter;
    });
  }

  parameter(value: unknown, at: string, depth: number): IServiceParameter {
    const given = this.object(value, at);
    const id = this.id(given.id, `${at}.id`);
    const type =
      parameterType(this.string(given.type ?? 'STRING', `${at}.type`)) ??
      this.refuse(`${at}.type`, given.type, `one of ${PARAMETER_TYPES.join(', ')}`);
    const parameters = this.parameters(given.parameters, `${at}.parameters`, depth + 1);
    const flags = PARAMETER_FLAGS.filter((name) => given[name] != null && this.flag(given[name], `${at}.${name}`));
    return {
      id,
      name: this.text(given.name, `${at}.name`),
      description: this.text(given.description, `${at}.description`),
      type: parameters.length > 0 ? 'LIST' : type,
      mandatory: this.flag(given.mandatory, `${at}.mandatory`),
      advanced: this.flag(given.advanced, `${at}.advanced`),
      parameters,
      ...(given.choices != null && {
        choices: this.once('choices', given.choices, () => this.choices(given.choices, `${at}.choices`)),
      }),
      ...(given.default != null && { default: this.value(given.default, `${at}.default`) }),
      ...(given.example != null && { example: this.value(given.example, `${at}.example`) }),
      ...Object.fromEntries(flags.map((name) => [name, true])),
      ...(given.mediaType != null && { mediaType: this.id(given.mediaType, `${at}.mediaType`) }),
      ...(given.decimals != null && { decimals: this.count(given.decimals, `${at}.decimals`) }),
      ...(given.unit != null && { unit: this.id(given.unit, `${at}.unit`) }),
      ...this.constraints(given, at),
    };
  }

  mapping(value: unknown, path: string, depth: number): IServiceMapping {
    const given = this.object(value, path);
    const copy: Record<string, unknown> = {};
    for (const name of MAPPING_ATTRIBUTES)
      if (given[name] != null) copy[name] = this.string(given[name], `${path}.${name}`);
    if (given.namespaces != null) copy.namespaces = this.strings(given.namespaces, `${path}.namespaces`);
    if (typeof given.line === 'number') copy.line = given.line;
    const copyChild = (item: unknown, at: string): IServiceMapping =>
      this.once('mapping', item, () => this.mapping(item, at, depth + 1));
    return Object.assign(copy, { mappings: this.list(given.mappings, `${path}.mappings`, depth, copyChild) });
  }

  step(value: unknown, at: string): StepOutline {
    const { id, service, undo, condition, forEach } = this.object(value, at);
    const given = Object.entries({ undo, condition, forEach }).filter(([, text]) => text != null);
    return {
      id: this.id(id, `${at}.id`),
      service: this.id(service, `${at}.service`),
      ...this.strings(Object.fromEntries(given), at),
    };
  }

  binding(value: unknown, path: string): IServiceBinding {
    const given = this.object(value ?? {}, path);
    return {
      parameters: this.parameters(given.parameters, `${path}.parameters`, 0),
      ...(given.constants != null && { constants: this.strings(given.constants, `${path}.constants`) }),
      ...(given.mapping != null && { mapping: this.mapping(given.mapping, `${path}.mapping`, 0) }),
    };
  }
}

/**
 * Checks a description that came from a bundle's code, and gives a frozen copy with defaults filled in. Throws a
 * `TypeError` that names the faulty part. One that the host made is returned as it is.
 */
export function adoptDescription(value: unknown, copies?: SharedCopies): IServiceDescription {
  if (isSealed(value)) return value;
  const unnamed = new Copier('A service description');
  const given = unnamed.object(value, 'it');
  const id = unnamed.id(given.id, 'id');
  const subject = `The description "${id}"`;
  const locale = new Copier(subject).id(given.defaultLocale ?? 'en', 'defaultLocale');
  const defaultLocale = canonicalLocale(locale) ?? locale;
  const copy = new Copier(subject, defaultLocale, copies);
  const credentials = given.credentials == null ? undefined : copy.object(given.credentials, 'credentials');
  const deprecated =
    given.deprecated == null ? undefined : deprecation(copy.value(given.deprecated, 'deprecated').trim());
  return sealInPlace({
    id,
    transportId: copy.id(given.transportId, 'transportId'),
    defaultLocale,
    name: copy.text(given.name, 'name'),
    description: copy.text(given.description, 'description'),
    ...(credentials && {
      credentials: {
        providerId: copy.id(credentials.providerId, 'credentials.providerId'),
        properties: copy.strings(credentials.properties, 'credentials.properties'),
      },
    }),
    inbound: copy.binding(given.inbound, 'inbound'),
    outbound: copy.once('binding', given.outbound, () => copy.binding(given.outbound, 'outbound')),
    ...(given.effect != null && {
      effect:
        EFFECTS.find((effect) => effect === given.effect) ??
        copy.refuse('effect', given.effect, `one of ${EFFECTS.join(', ')}`),
    }),
    ...(deprecated !== undefined && { deprecated }),
    ...(copy.flag(given.adminOnly, 'adminOnly') && { adminOnly: true }),
    ...(given.steps != null && { steps: copy.list(given.steps, 'steps', 0, (step, at) => copy.step(step, at)) }),
    ...(given.location != null && { location: copy.string(given.location, 'location') }),
  });
}
