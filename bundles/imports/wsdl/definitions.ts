import type { Artifact } from 'plugbay/sdk';
import { BrokenReference, errorAt } from '../shared/importer.js';
import { follow, locationOf, readReferred, type Referred } from '../shared/references.js';
import { WSDL, XSD } from './namespaces.js';
import { keyOf, readTree, type QName, type Tag } from './tree.js';

/** What a schema says for all that it defines. */
export interface Schema {
  readonly namespace: string;
  /** It has no namespace of its own, and takes that of the schema that includes it. */
  readonly borrowsNamespace: boolean;
  readonly qualifies: { readonly element: boolean; readonly attribute: boolean };
}

/** A tag, and the schema or WSDL that it stands in. */
export interface Defined {
  readonly tag: Tag;
  readonly schema: Schema;
}

type Kind = 'message' | 'portType' | 'binding' | 'element' | 'type' | 'group' | 'attribute' | 'attributeGroup';

const MOST_FILES = 1000;

/** The name that an attribute of a definition refers to. */
export function nameIn({ tag, schema }: Defined, attribute: string): QName | undefined {
  const name = tag.reference(attribute);
  return name?.namespace === '' && schema.borrowsNamespace ? { ...name, namespace: schema.namespace } : name;
}

/** All that a WSDL defines, with the WSDLs and schemas that it imports. */
export class Definitions {
  readonly services: Tag[] = [];
  readonly bindings: Defined[] = [];
  /** The policies that bindings may refer to, by `#id` or by name. */
  readonly policies = new Map<string, Tag>();
  /** The types that others extend, and the elements that others may stand in for. */
  readonly #varied = new Set<string>();
  readonly #byName = new Map<string, Defined>();
  /** By namespace: why a file that should have defined a part of it could not be read. */
  readonly #missing = new Map<string, BrokenReference>();
  readonly #opened = new Set<string>();

  private constructor(private readonly artifact: Artifact) {}

  static async read(artifact: Artifact, root: Tag): Promise<Definitions> {
    const definitions = new Definitions(artifact);
    definitions.#opened.add(artifact.name);
    await definitions.#addWsdl(root, { path: artifact.name });
    return definitions;
  }

  /** What an attribute of `from` refers to. Throws `BrokenReference` if nothing does. */
  resolve(kind: Kind, from: Defined, attribute: string): Defined {
    const name = nameIn(from, attribute);
    const found = name && this.#byName.get(`${kind} ${keyOf(name)}`);
    if (found) return found;
    const { tag } = from;
    if (!name) throw new BrokenReference(tag.where, `<${tag.name}> has no "${attribute}". Add it.`);
    // A schema may be imported without its namespace being named.
    throw (
      this.#missing.get(name.namespace) ??
      this.#missing.get('') ??
      new BrokenReference(
        tag.where,
        `the ${kind} "${tag.get(attribute)}" is not defined. Define it, or import its schema.`,
      )
    );
  }

  /** Whether something else may stand where this type or element is declared. */
  isVaried(kind: 'type' | 'element', { tag, schema }: Defined): boolean {
    return (
      tag.flag('abstract') ||
      this.#varied.has(`${kind} ${keyOf({ namespace: schema.namespace, name: tag.get('name') ?? '' })}`)
    );
  }

  #define(kind: string, defined: Defined): void {
    const key = `${kind} ${keyOf({ namespace: defined.schema.namespace, name: defined.tag.get('name') ?? '' })}`;
    if (!this.#byName.has(key)) this.#byName.set(key, defined);
  }

  async #addWsdl(root: Tag, file: Referred): Promise<void> {
    const schema = {
      namespace: root.get('targetNamespace') ?? '',
      borrowsNamespace: false,
      qualifies: { element: false, attribute: false },
    };
    for (const tag of root.children) {
      if (tag.name === 'Policy') this.policies.set(tag.get('Name') ?? `#${tag.get('Id') ?? tag.get('id')}`, tag);
      if (tag.namespace !== WSDL) continue;
      if (tag.name === 'import') await this.#addFile(tag, 'location', file, tag.get('namespace') ?? '');
      else if (tag.name === 'types') for (const each of tag.all('schema', XSD)) await this.#addSchema(each, file);
      else if (tag.name === 'service') this.services.push(tag);
      else this.#define(tag.name, { tag, schema });
      if (tag.name === 'binding') this.bindings.push({ tag, schema });
    }
  }

  async #addSchema(root: Tag, file: Referred, includer?: string): Promise<void> {
    const own = root.get('targetNamespace');
    const schema: Schema = {
      namespace: own ?? includer ?? '',
      borrowsNamespace: own === undefined && includer !== undefined,
      qualifies: {
        element: root.get('elementFormDefault') === 'qualified',
        attribute: root.get('attributeFormDefault') === 'qualified',
      },
    };
    for (const tag of root.children.filter(({ namespace }) => namespace === XSD)) {
      if (tag.name === 'import') await this.#addFile(tag, 'schemaLocation', file, tag.get('namespace') ?? '');
      else if (tag.name === 'include') await this.#addFile(tag, 'schemaLocation', file, schema.namespace, true);
      else if (tag.name === 'redefine' || tag.name === 'override') {
        const refusal = `<${tag.name}> is not read. Merge the two schemas into one.`;
        this.#missing.set(schema.namespace, new BrokenReference(tag.where, refusal));
      } else {
        this.#define(tag.name.endsWith('Type') ? 'type' : tag.name, { tag, schema });
        this.#noteVariant({ tag, schema });
      }
    }
  }

  #noteVariant({ tag, schema }: Defined): void {
    const extension = tag.name === 'complexType' ? tag.first('complexContent')?.first('extension') : undefined;
    try {
      const base = extension
        ? nameIn({ tag: extension, schema }, 'base')
        : nameIn({ tag, schema }, 'substitutionGroup');
      if (base) this.#varied.add(`${extension ? 'type' : 'element'} ${keyOf(base)}`);
    } catch (error) {
      // It is reported if an operation uses it.
      if (!(error instanceof BrokenReference)) throw error;
    }
  }

  async #addFile(tag: Tag, attribute: string, from: Referred, namespace: string, isInclude = false): Promise<void> {
    const reference = tag.get(attribute);
    if (!reference) return;
    const file = follow(reference, from);
    // A schema with no namespace is read once for each namespace that includes it.
    const key = isInclude ? `${file.path} ${namespace}` : file.path;
    if (this.#opened.has(key)) return;
    if (this.#opened.add(key).size > MOST_FILES)
      throw errorAt(tag.where, `it leads to more than ${MOST_FILES} files. Merge some.`);
    let bytes: Uint8Array;
    try {
      bytes = await readReferred(this.artifact, file, tag.where);
    } catch (error) {
      // Many WSDLs import standard schemas of which they use nothing, so only a use makes this a problem.
      if (!(error instanceof BrokenReference)) throw error;
      return void this.#missing.set(namespace, error);
    }
    const root = await readTree(bytes, locationOf(this.artifact, file));
    if (root.namespace === XSD) await this.#addSchema(root, file, isInclude ? namespace : undefined);
    else if (root.namespace === WSDL) await this.#addWsdl(root, file);
    else
      throw errorAt(
        root.where,
        `it starts with <${root.name}>, and is neither a schema nor a WSDL. Save it again from its source.`,
      );
  }

  /** The first file that could not be read, for a WSDL that seems to have no operations. */
  get firstMissing(): BrokenReference | undefined {
    return [...this.#missing.values()][0];
  }
}
