import type { XmlElement, XmlParseError } from 'libxml2-wasm';
import { TimeSlice } from 'plugbay/sdk';
import { BrokenReference, errorAt, type Position } from '../shared/importer.js';
import { textOfFile } from '../shared/references.js';
import { XML } from './namespaces.js';

export interface QName {
  readonly namespace: string;
  readonly name: string;
}

export const keyOf = ({ namespace, name }: QName): string => `{${namespace}}${name}`;

/** An element of a WSDL or a schema. */
export class Tag implements QName {
  readonly children: Tag[] = [];
  /** Only that of documentation is kept. */
  text = '';

  constructor(
    readonly namespace: string,
    readonly name: string,
    /** By local name, since the names that matter here do not clash. */
    private readonly attributes: ReadonlyMap<string, string>,
    private readonly prefixes: Readonly<Record<string, string>>,
    readonly where: Position,
  ) {}

  get(attribute: string): string | undefined {
    return this.attributes.get(attribute)?.trim();
  }

  /** An attribute exactly as it is, with any spaces around it. */
  exact(attribute: string): string | undefined {
    return this.attributes.get(attribute);
  }

  flag(attribute: string): boolean {
    return /^(true|1)$/.test(this.get(attribute) ?? '');
  }

  /** An attribute that names something, with its prefix resolved. */
  reference(attribute: string): QName | undefined {
    const written = this.get(attribute);
    if (!written) return undefined;
    const colon = written.indexOf(':');
    const prefix = written.slice(0, Math.max(colon, 0));
    const namespace = Object.hasOwn(this.prefixes, prefix) ? this.prefixes[prefix] : prefix === '' ? '' : undefined;
    if (namespace !== undefined) return { namespace, name: written.slice(colon + 1) };
    throw new BrokenReference(this.where, `the prefix of "${written}" is not declared. Add xmlns:${prefix}="…".`);
  }

  all(name: string, namespace = this.namespace): Tag[] {
    return this.children.filter((child) => child.name === name && child.namespace === namespace);
  }

  first(name: string, namespace = this.namespace): Tag | undefined {
    return this.children.find((child) => child.name === name && child.namespace === namespace);
  }

  /** Itself and all below it. */
  *descendants(): Generator<Tag> {
    yield this;
    for (const child of this.children) yield* child.descendants();
  }

  /** What it says of itself, in a WSDL's way or a schema's. */
  get documentation(): string {
    const texts = (this.first('annotation') ?? this).all('documentation').map(({ text }) => text);
    return texts
      .join('\n')
      .replace(/[ \t]+/g, ' ')
      .replace(/ ?\n ?/g, '\n')
      .trim();
  }
}

/** Reads a file of XML, or throws with its line. It never fetches anything. */
export async function readTree(bytes: Uint8Array, location: string): Promise<Tag> {
  const { ParseOption: Option, XmlDocument, XmlElement: Element } = await import('libxml2-wasm');
  let document: ReturnType<typeof XmlDocument.fromBuffer>;
  const text = textOfFile(bytes, location);
  try {
    // A blank line before the declaration is a common slip of copying. The lines after it keep their numbers.
    const tidy = text.replace(/^(\s+)(<\?xml\s[^>]*>)/, '$2$1');
    const option =
      Option.XML_PARSE_NOENT |
      Option.XML_PARSE_NO_XXE |
      Option.XML_PARSE_NONET |
      Option.XML_PARSE_IGNORE_ENC |
      Option.XML_PARSE_BIG_LINES;
    document = XmlDocument.fromBuffer(Buffer.from(tidy || ' '), { option, encoding: 'utf-8' });
  } catch (cause) {
    const { line = 1, message } = (cause as Partial<XmlParseError>).details?.[0] ?? {
      message: (cause as Error).message,
    };
    throw errorAt(
      { file: location, line },
      `this is not well-formed XML (${message.trim()}). Mend it, or save it again from its source.`,
    );
  }
  try {
    const slice = new TimeSlice();
    const copy = (element: XmlElement, outer: Readonly<Record<string, string>>): [Tag, XmlElement, typeof outer] => {
      const own = element.nsDeclarations;
      const prefixes = Object.keys(own).length > 0 ? { ...outer, ...own } : outer;
      const attributes = new Map(element.attrs.map(({ name, value }) => [name, value]));
      return [
        new Tag(element.namespaceUri, element.name, attributes, prefixes, { file: location, line: element.line }),
        element,
        prefixes,
      ];
    };
    const top = copy(document.root, { xml: XML });
    const waiting = [top];
    for (let next; (next = waiting.pop());) {
      if (slice.isOver) await slice.pause();
      const [tag, element, prefixes] = next;
      if (tag.name === 'documentation') tag.text = element.content;
      for (let child = tag.name === 'documentation' ? null : element.firstChild; child; child = child.next) {
        if (!(child instanceof Element)) continue;
        const copied = copy(child, prefixes);
        tag.children.push(copied[0]);
        waiting.push(copied);
      }
    }
    return top[0];
  } finally {
    document.dispose();
  }
}
