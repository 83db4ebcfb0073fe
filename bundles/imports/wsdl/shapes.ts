import { english, type Facts, type Member, type Shape } from '../shared/flatten.js';
import { BrokenReference, Unusable } from '../shared/importer.js';
import { nameIn, type Defined, type Definitions } from './definitions.js';
import { XML, XSD } from './namespaces.js';
import { builtInFacts, restricted, spaced } from './simple-types.js';
import { keyOf, type QName, type Tag } from './tree.js';

/** An element, an attribute, the text beside attributes, or the place of `<any>`. */
export interface Particle extends Member<Particle> {
  readonly is: 'element' | 'attribute' | 'text' | 'any';
  readonly qname: QName;
  /** It must be there whenever its parent is, even if it has nothing to hold. */
  readonly alwaysThere: boolean;
  /** It must be there whenever its parent is, and the schema gives its value: its shape's `default`. */
  readonly isPreset?: boolean;
  /** For an array wrapper: the element that repeats inside it. */
  readonly entry?: QName;
  /** For `any`: the elements beside it, which are not its own. */
  readonly besides?: readonly QName[];
}
export type XmlShape = Shape<Particle> & {
  /** No text may stand between its elements. */
  readonly onlyElements?: boolean;
};

/** What the groups around a particle say of it. */
interface Around {
  readonly required: boolean;
  readonly repeats: boolean;
  readonly note?: string;
}

const NO_NAME: QName = { namespace: '', name: '' };
const GROUPS = ['sequence', 'choice', 'all', 'group'];
const PARTICLES = [...GROUPS, 'element', 'any'];
const DEEPEST = 100;
const MOST_SLOTS = 5000;
const ANYTHING: XmlShape = { kind: 'whole', facts: {} };
const ELEMENTS: XmlShape = { ...ANYTHING, onlyElements: true };

const repeats = (tag: Tag): boolean => tag.get('maxOccurs') === 'unbounded' || Number(tag.get('maxOccurs')) > 1;
const within = ({ schema }: Defined, tag: Tag): Defined => ({ tag, schema });
const particlesOf = (tag: Tag): Tag[] =>
  tag.children.filter((child) => PARTICLES.includes(child.name) && child.get('maxOccurs') !== '0');

function withWords(shape: XmlShape, more: Facts, ...words: (string | undefined)[]): XmlShape {
  const description = english([...words, shape.facts.description?.en].filter(Boolean).join(' '));
  return { ...shape, facts: { ...shape.facts, ...more, description } };
}

/** A part whose shape is not looked up until it is needed, since types may hold each other. */
interface Slot extends Pick<Particle, 'id' | 'is' | 'qname'> {
  readonly repeats?: boolean;
  readonly prohibited?: boolean;
  readonly make: () => Particle;
}

function textSlot(facts: Facts): Slot {
  const part: Particle = {
    id: 'value',
    is: 'text',
    qname: NO_NAME,
    required: true,
    alwaysThere: false,
    shape: { kind: 'value', facts },
  };
  return { ...part, make: () => part };
}

function qualifiedName({ tag, schema }: Defined, isGlobal: boolean, kind: 'element' | 'attribute'): QName {
  const form = tag.get('form');
  const isQualified = isGlobal || (form === undefined ? schema.qualifies[kind] : form === 'qualified');
  return { namespace: isQualified ? schema.namespace : '', name: tag.get('name') ?? '' };
}

/** Gives each slot an id of its own. An attribute gives way to an element of its name. */
function distinct(slots: readonly Slot[]): Slot[] {
  const taken = new Set(slots.filter(({ is }) => is !== 'attribute').map(({ id }) => id));
  if (taken.size < slots.filter(({ is }) => is !== 'attribute').length) throw new NotFlat();
  return slots.map((slot) => {
    let { id } = slot;
    while (slot.is === 'attribute' && taken.has(id)) id = `@${id}`;
    taken.add(id);
    return { ...slot, id };
  });
}

/** A type's content cannot be told as separate values without losing their order or some of them. */
class NotFlat extends Error {}

/** Reads a WSDL's schemas as shapes. */
export class Shapes {
  readonly #byType = new Map<Tag, XmlShape>();
  /** By the identity of an object's shape. */
  readonly #slots = new Map<unknown, readonly Slot[]>();
  #depth = 0;

  constructor(private readonly definitions: Definitions) {}

  /** A global element. `isWrapper` asks for its members even if it could count as an array or has subtypes. */
  element(element: Defined, isWrapper = false): Particle {
    const qname = { namespace: element.schema.namespace, name: element.tag.get('name') ?? '' };
    return this.#partOf(qname, element, element.tag, { required: true, repeats: false }, isWrapper);
  }

  /** A part of an rpc message, which is an element in no namespace. */
  accessor(part: Defined): Particle {
    return this.#partOf({ namespace: '', name: part.tag.get('name') ?? '' }, part, part.tag, {
      required: true,
      repeats: false,
    });
  }

  /** `use` is the tag that says how often it occurs, which for a `ref` is not its declaration. */
  #partOf(qname: QName, declared: Defined, use: Tag, around: Around, isWrapper = false): Particle {
    const { tag } = declared;
    const required = around.required && use.get('minOccurs') !== '0';
    const words = [use.documentation || tag.documentation, around.note];
    const fixed = use.exact('fixed') ?? tag.exact('fixed');
    const preset = fixed ?? use.exact('default') ?? tag.exact('default');
    const facts: Facts = {
      ...(tag.flag('nillable') && { nullable: true }),
      ...(fixed !== undefined && { choices: [{ value: fixed, name: {} }] }),
      ...(preset !== undefined && { default: preset }),
    };
    const part = { id: qname.name, is: 'element', qname, required, alwaysThere: false } as const;
    const isList = around.repeats || repeats(use);
    let shape: XmlShape | undefined;
    const shapeOf = (): XmlShape => (shape ??= this.#typeOf(declared, isWrapper));
    if (isList)
      return {
        ...part,
        shape: withWords(
          { kind: 'list', facts: {}, item: () => withWords(shapeOf(), facts) },
          { allowEmpty: false },
          ...words,
        ),
      };
    const inside = shapeOf();
    const slots = inside.kind === 'object' && !isWrapper ? this.#slots.get(inside.identity) : undefined;
    if (slots?.length === 1 && slots[0]?.repeats) {
      const only = slots[0].make();
      return {
        ...part,
        required: required && only.required,
        alwaysThere: required,
        entry: only.qname,
        shape: withWords(only.shape, facts, ...words),
      };
    }
    // What has no content needs no input.
    const isBare = slots?.length === 0;
    const isPreset = required && preset !== undefined && inside.kind === 'value';
    return {
      ...part,
      isPreset,
      required: required && !isBare && !isPreset,
      alwaysThere: required && inside.kind === 'object',
      shape: withWords(inside, facts, ...words),
    };
  }

  #typeOf(declared: Defined, isWrapper = false): XmlShape {
    const inline = declared.tag.first('complexType', XSD) ?? declared.tag.first('simpleType', XSD);
    if (inline) return this.#shapeOf(within(declared, inline));
    if (declared.tag.get('type')) return this.#named(declared, 'type', isWrapper);
    return declared.tag.name === 'attribute' ? { kind: 'value', facts: {} } : ANYTHING;
  }

  /** The type that an attribute names. With `exactly`, it is that type alone and none of its subtypes. */
  #named(from: Defined, attribute: string, exactly: boolean): XmlShape {
    const name = nameIn(from, attribute);
    if (name?.namespace === XSD)
      return name.name === 'anyType' ? ANYTHING : { kind: 'value', facts: builtInFacts(name.name) };
    if (name?.namespace.endsWith('/soap/encoding/'))
      throw new Unusable('it uses SOAP encoding, as rpc/encoded does. Ask for a literal binding.');
    const type = this.definitions.resolve('type', from, attribute);
    return !exactly && this.definitions.isVaried('type', type) ? this.#whole(type) : this.#shapeOf(type);
  }

  /** A complex type as one piece of XML. */
  #whole(type: Defined): XmlShape {
    const content = type.tag.first('complexContent');
    if (type.tag.flag('mixed') || content?.flag('mixed') || type.tag.first('simpleContent')) return ANYTHING;
    const extension = content?.first('extension');
    if (!extension) return ELEMENTS;
    if (nameIn(within(type, extension), 'base')?.namespace === XSD) return ANYTHING;
    return this.#nested(extension, () =>
      this.#whole(this.definitions.resolve('type', within(type, extension), 'base')),
    );
  }

  #shapeOf(type: Defined): XmlShape {
    const known = this.#byType.get(type.tag);
    if (known) return known;
    const shape = this.#nested(type.tag, () =>
      type.tag.name === 'simpleType' ? this.#simple(type) : this.#complex(type),
    );
    this.#byType.set(type.tag, shape);
    return shape;
  }

  #nested<T>(tag: Tag, work: () => T): T {
    try {
      if (++this.#depth > DEEPEST)
        throw new BrokenReference(tag.where, `this definition rests on itself. Correct its "base" or "ref".`);
      return work();
    } finally {
      this.#depth--;
    }
  }

  #simple(type: Defined): XmlShape {
    const [restriction, list] = [type.tag.first('restriction'), type.tag.first('list')];
    const derived = restriction ?? list;
    const inline = derived?.first('simpleType');
    const base = inline
      ? this.#shapeOf(within(type, inline))
      : derived && this.#named(within(type, derived), list ? 'itemType' : 'base', true);
    const facts = restriction ? restricted(base?.facts ?? {}, restriction) : list ? spaced(base?.facts ?? {}) : {};
    return withWords({ kind: 'value', facts }, {}, type.tag.documentation);
  }

  #complex(type: Defined): XmlShape {
    let slots: Slot[];
    try {
      slots = distinct(this.#contentOf(type));
    } catch (error) {
      if (error instanceof NotFlat) return this.#whole(type);
      throw error;
    }
    const [only] = slots;
    if (only?.is === 'text' && slots.length === 1) return only.make().shape;
    const besides = slots.filter(({ is }) => is === 'element').map(({ qname }) => qname);
    let members: Particle[] | undefined;
    const memberOf = ({ id, is, make }: Slot): Particle => ({ ...make(), id, ...(is === 'any' && { besides }) });
    const shape: XmlShape = {
      kind: 'object',
      identity: type.tag,
      onlyElements: this.#whole(type).onlyElements,
      facts: {},
      members: () => (members ??= slots.map(memberOf)),
    };
    this.#slots.set(shape.identity, slots);
    return shape;
  }

  #contentOf(type: Defined): Slot[] {
    const content = type.tag.first('complexContent') ?? type.tag.first('simpleContent');
    if (type.tag.flag('mixed') || content?.flag('mixed')) throw new NotFlat();
    const derivation = content?.first('extension') ?? content?.first('restriction');
    const own = within(type, derivation ?? type.tag);
    const elements = particlesOf(own.tag).flatMap((tag) =>
      this.#particle(within(type, tag), { required: true, repeats: false }),
    );
    const attributes = this.#attributes(own);
    if (!derivation) return [...elements, ...attributes.filter(({ prohibited }) => !prohibited)];

    const base = this.#named(own, 'base', true);
    const isRestriction = derivation.name === 'restriction';
    if (base.kind !== 'object' && base.kind !== 'value' && nameIn(own, 'base')?.namespace !== XSD) throw new NotFlat();
    const inherited =
      base.kind === 'value'
        ? [textSlot(restricted(base.facts, derivation))]
        : base.kind === 'object'
          ? (this.#slots.get(base.identity) ?? [])
          : [];
    // A restriction repeats the elements that it keeps, but names only the attributes that it changes.
    const kept = inherited.filter(({ is, qname }) =>
      is === 'attribute'
        ? !attributes.some((each) => keyOf(each.qname) === keyOf(qname))
        : is === 'text' || !isRestriction,
    );
    return [...kept, ...elements, ...attributes.filter(({ prohibited }) => !prohibited)];
  }

  #particle(particle: Defined, around: Around): Slot[] {
    const { tag } = particle;
    if (tag.name === 'element') return [this.#elementSlot(particle, around)];
    const required = around.required && tag.get('minOccurs') !== '0';
    if (tag.name === 'any') {
      const part: Particle = {
        id: 'any',
        is: 'any',
        qname: NO_NAME,
        required,
        alwaysThere: false,
        shape: { ...ELEMENTS, facts: { allowEmpty: false } },
      };
      return [{ ...part, make: () => part }];
    }
    const group = tag.name === 'group' ? this.definitions.resolve('group', particle, 'ref') : particle;
    const inner = particlesOf(group.tag);
    const isChoice = tag.name === 'choice' && inner.length > 1;
    const names = inner.map((each) => each.get('name') ?? each.get('ref')?.replace(/^.*:/, '') ?? `a ${each.name}`);
    const note = isChoice ? `Give only one of: ${names.join(', ')}.` : around.note;
    const next = { required: required && !isChoice, repeats: around.repeats || repeats(tag), note };
    const slots = this.#nested(tag, () => inner.flatMap((each) => this.#particle(within(group, each), next)));
    // Lists side by side could not say in which order their rows alternate.
    if ((repeats(tag) && slots.length > 1) || slots.length > MOST_SLOTS) throw new NotFlat();
    return slots;
  }

  #elementSlot(use: Defined, around: Around): Slot {
    const isRef = use.tag.get('ref') !== undefined;
    // .NET's DataSet carries a schema in its answer.
    if (isRef && nameIn(use, 'ref')?.namespace === XSD) throw new NotFlat();
    const declared = isRef ? this.definitions.resolve('element', use, 'ref') : use;
    if (isRef && this.definitions.isVaried('element', declared)) throw new NotFlat();
    const qname = qualifiedName(declared, isRef, 'element');
    return {
      id: qname.name,
      is: 'element',
      qname,
      repeats: around.repeats || repeats(use.tag),
      make: () => this.#partOf(qname, declared, use.tag, around),
    };
  }

  #attributes(owner: Defined): Slot[] {
    return owner.tag.children.flatMap((tag): Slot[] => {
      const use = within(owner, tag);
      if (tag.name === 'attributeGroup')
        return this.#nested(tag, () => this.#attributes(this.definitions.resolve('attributeGroup', use, 'ref')));
      if (tag.name !== 'attribute') return [];
      const ref = nameIn(use, 'ref');
      // The schemas of xml:lang and of a file's media type are seldom at hand, and both are plain text.
      const isStandard = ref !== undefined && (ref.namespace === XML || ref.namespace.endsWith('/xmlmime'));
      const declared = ref && !isStandard ? this.definitions.resolve('attribute', use, 'ref') : use;
      const qname = ref ?? qualifiedName(declared, false, 'attribute');
      const make = (): Particle => {
        const part = this.#partOf(qname, declared, tag, { required: tag.get('use') === 'required', repeats: false });
        return { ...part, is: 'attribute' };
      };
      return [{ id: qname.name, is: 'attribute', qname, prohibited: tag.get('use') === 'prohibited', make }];
    });
  }
}
