import { createRequire } from 'node:module';
import type * as FastXml from 'fast-xml-parser';
import { SourceError } from '../reporting/problems.js';
import { lineFinder, prepareXml, resolveReferences } from './check-markup.js';

/** An element of a file that somebody wrote. */
export interface XmlElement {
  /** Without its prefix. */
  readonly name: string;
  /** `""` if it has none; so too `namespace`. */
  readonly prefix: string;
  readonly namespace: string;
  /** The prefixes in scope. The default namespace is not among them. */
  readonly namespaces: Readonly<Record<string, string>>;
  /** By name as written, such as `xml:lang`, without namespace declarations. */
  readonly attributes: Record<string, string>;
  readonly children: XmlElement[];
  /** Its own text and CDATA, untrimmed. */
  readonly text: string;
  readonly line: number;
}

type ParsedNode = Record<string | symbol, unknown>;
type Scope = Pick<XmlElement, 'namespaces'> & { readonly defaultNamespace: string };

const MAX_DEPTH = 100;
const TOO_DEEP = `elements are nested more than ${MAX_DEPTH} deep. Flatten the file.`;
// The parser refuses or renames tags such as "constructor", so each gets a mark that no name can hold.
const TAG_MARK = '<';

let library: typeof FastXml | undefined;
// The CommonJS build is one file, and loads several times faster than the tree of modules.
const fastXml = (): typeof FastXml => (library ??= createRequire(import.meta.url)('fast-xml-parser') as typeof FastXml);

function validate(text: string, file: string): void {
  const verdict = fastXml().XMLValidator.validate(text);
  if (verdict === true) return;
  const { msg, line } = verdict.err;
  const unclosed = /^Unclosed tag '(.*)'|^Invalid '\[.*"([^"]*)"\s*\]' found/s.exec(msg);
  if (unclosed) {
    const reason = `the file ends before <${unclosed[1] ?? unclosed[2]}> is closed. Is it cut short? Add the missing end tags.`;
    throw new SourceError(file, text.trimEnd().split('\n').length, reason);
  }
  const cause = msg.replace(/\s+/g, ' ').slice(0, 200).replace(/\.$/, '');
  throw new SourceError(file, line, `this is not well-formed XML: ${cause}. Correct the markup.`);
}

function parse(text: string, file: string): ParsedNode[] {
  const parser = new (fastXml().XMLParser)({
    preserveOrder: true,
    ignoreAttributes: false,
    attributeNamePrefix: '@',
    parseTagValue: false,
    trimValues: false,
    processEntities: false,
    cdataPropName: '#cdata',
    captureMetaData: true,
    jPath: false,
    maxNestedTags: MAX_DEPTH,
    transformTagName: (name) => (name.startsWith(TAG_MARK) ? name : TAG_MARK + name),
  });
  try {
    return parser.parse(text) as ParsedNode[];
  } catch (error) {
    const { message } = error as Error;
    const reason = /nested/.test(message) ? TOO_DEEP : `this is not well-formed XML: ${message} Correct the markup.`;
    throw new SourceError(file, undefined, reason);
  }
}

function tagOf(node: ParsedNode): string | undefined {
  for (const key in node) if (key.startsWith(TAG_MARK)) return key;
  return undefined;
}

function toElements(nodes: ParsedNode[], text: string, file: string): XmlElement[] {
  const lineAt = lineFinder(text);
  const position = fastXml().XMLParser.getMetaDataSymbol() as unknown as symbol;

  const convert = (node: ParsedNode, tag: string, outer: Scope): XmlElement => {
    const line = lineAt((node[position] as { startIndex: number }).startIndex);
    let { namespaces, defaultNamespace } = outer;
    const attributes: [string, string][] = [];
    for (const [key, raw] of Object.entries((node[':@'] ?? {}) as Record<string, string>)) {
      const name = key.slice(1);
      if (raw.includes('<')) throw new SourceError(file, line, `the attribute "${name}" holds a "<". Write "&lt;".`);
      const value = resolveReferences(raw.replace(/[\t\n]/g, ' '));
      if (name === 'xmlns') defaultNamespace = value;
      else if (name.startsWith('xmlns:')) namespaces = { ...namespaces, [name.slice(6)]: value };
      else attributes.push([name, value]);
    }

    const colon = tag.indexOf(':');
    const prefix = colon < 0 ? '' : tag.slice(1, colon);
    if (prefix !== '' && !Object.hasOwn(namespaces, prefix)) {
      throw new SourceError(file, line, `the prefix of ${tag}> is not declared. Add xmlns:${prefix}="…" or drop it.`);
    }
    const children: XmlElement[] = [];
    let own = '';
    for (const child of node[tag] as ParsedNode[]) {
      const childTag = tagOf(child);
      if (childTag !== undefined) children.push(convert(child, childTag, { namespaces, defaultNamespace }));
      else if ('#cdata' in child) own += (child['#cdata'] as [{ '#text': string }])[0]['#text'];
      else own += resolveReferences((child['#text'] as string | undefined) ?? '');
    }
    return {
      name: tag.slice(Math.max(colon, 0) + 1),
      prefix,
      namespace: prefix === '' ? defaultNamespace : (namespaces[prefix] ?? ''),
      namespaces,
      attributes: Object.fromEntries(attributes),
      children,
      text: own,
      line,
    };
  };

  return nodes.flatMap((node) => {
    const tag = tagOf(node);
    return tag === undefined ? [] : [convert(node, tag, { namespaces: {}, defaultNamespace: '' })];
  });
}

/** Reads XML as people write and save it. Throws a `SourceError` with the line and cause. */
export function readXml(content: Uint8Array | string, file: string): { root: XmlElement; warnings: SourceError[] } {
  const { text, warnings } = prepareXml(content, file);
  validate(text, file);
  const [root, second] = toElements(parse(text, file), text, file);
  if (root === undefined) throw new SourceError(file, 1, 'there is no XML element here. Is it the right file?');
  if (second !== undefined) {
    throw new SourceError(file, second.line, `<${second.name}> is a second root element. Give it a file of its own.`);
  }
  return { root, warnings };
}
