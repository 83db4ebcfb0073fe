import { SourceError } from '../../reporting/problems.js';
import { didYouMean } from '../../reporting/suggest.js';
import type { XmlElement } from '../../xml/read-xml.js';

/** Reads the elements of one file by the names that its format allows, in any letter case, and warns of the rest. */
export class ElementReader {
  constructor(
    readonly file: string,
    readonly warnings: SourceError[],
  ) {}

  warn(element: XmlElement, reason: string): void {
    this.warnings.push(new SourceError(this.file, element.line, reason));
  }

  refuse(element: XmlElement, reason: string): never {
    throw new SourceError(this.file, element.line, reason);
  }

  /** The children of `parent` by name. Those in `single` may occur once. */
  children<Name extends string>(
    parent: XmlElement | undefined,
    single: readonly Name[],
    repeated: readonly Name[] = [],
  ): Partial<Record<Name, XmlElement[]>> {
    const found: Partial<Record<Name, XmlElement[]>> = {};
    const names = [...single, ...repeated];
    for (const child of parent?.children ?? []) {
      const name = spelling(child.name, names);
      if (name === undefined) {
        this.warn(child, `<${child.name}> is unknown in <${parent?.name}>, and ignored.${hint(child.name, names)}`);
      } else if (found[name] && single.includes(name)) {
        this.warn(child, `<${parent?.name}> has a second <${name}>, which is ignored. Keep one.`);
      } else {
        (found[name] ??= []).push(child);
      }
    }
    return found;
  }

  /** The attributes of `element` by name, untrimmed. */
  attributes<Name extends string>(element: XmlElement, names: readonly Name[]): Partial<Record<Name, string>> {
    const found: Partial<Record<Name, string>> = {};
    for (const [written, value] of Object.entries(element.attributes)) {
      const name = spelling(written, names);
      if (name !== undefined) found[name] = value;
      else if (!written.includes(':')) {
        const reason = `the attribute "${written}" is unknown on <${element.name}>, and ignored.`;
        this.warn(element, reason + hint(written, names));
      }
    }
    return found;
  }

  /** The text of an element that holds a value, exactly. */
  text(element: XmlElement): string {
    const [child] = element.children;
    if (child === undefined) return element.text;
    return this.refuse(
      child,
      `<${element.name}> holds the element <${child.name}>, but takes text. Wrap markup in <![CDATA[ and ]]>.`,
    );
  }

  /** The trimmed text of the first of `elements`, or `""`. */
  word(elements: readonly XmlElement[] | undefined): string {
    return elements?.[0] ? this.text(elements[0]).trim() : '';
  }

  flag(elements: readonly XmlElement[] | undefined): boolean {
    const word = this.word(elements);
    if (!elements?.[0] || /^(false|0|)$/i.test(word)) return false;
    if (/^(true|1)$/i.test(word)) return true;
    return this.refuse(elements[0], `<${elements[0].name}> is "${word}". Write true or false.`);
  }
}

function spelling<Name extends string>(written: string, names: readonly Name[]): Name | undefined {
  if (names.includes(written as Name)) return written as Name;
  return names.find((name) => name.toLowerCase() === written.toLowerCase());
}

function hint(written: string, names: readonly string[]): string {
  return didYouMean(written, names) || ` Known here: ${names.join(', ')}.`;
}
