import type { XmlNode } from 'libxml2-wasm';

const LARGEST_READ = 1 << 20;
const MOST_DETAILS = 20;
const FAULT = "/*[local-name()='Envelope']/*[local-name()='Body']/*[local-name()='Fault']";
/** What servers add for their own developers. */
const INTERNAL = /stack|trace|hostname|exceptionname/i;
const IS_STACK = /\n[ \t]*at \S/;

/** What a SOAP fault says. */
export interface Fault {
  /** Its reason, and then its details by name. */
  readonly words: string;
  /** Its code says that the request was not acted on. */
  readonly isRefusal: boolean;
}

/** The fault in an answer of either SOAP version, if it has one that can be read. */
export async function faultIn(answer: string): Promise<Fault | undefined> {
  if (answer.length > LARGEST_READ || !answer.includes('Fault')) return undefined;
  const { ParseOption, XmlDocument, XmlElement } = await import('libxml2-wasm');
  const option = ParseOption.XML_PARSE_NO_XXE | ParseOption.XML_PARSE_NONET | ParseOption.XML_PARSE_IGNORE_ENC;
  let document: ReturnType<typeof XmlDocument.fromBuffer>;
  try {
    document = XmlDocument.fromBuffer(Buffer.from(answer.trimStart()), { option, encoding: 'utf-8' });
  } catch {
    return undefined;
  }
  try {
    const fault = document.get(FAULT);
    if (!fault) return undefined;
    const child = (...names: string[]): string => `*[${names.map((name) => `local-name()='${name}'`).join(' or ')}]`;
    const textAt = (path: string): string => fault.get(path)?.content.trim() ?? '';
    const code = textAt(child('faultcode')) || textAt(`${child('Code')}/${child('Value')}`);
    const reason = textAt(child('faultstring')) || textAt(`${child('Reason')}/${child('Text')}`) || code;

    const details: string[] = [];
    const collect = (node: XmlNode | null, isTop: boolean): void => {
      if (!(node instanceof XmlElement) || INTERNAL.test(node.name) || details.length >= MOST_DETAILS) return;
      const children = node.find('*');
      for (const each of children) collect(each, false);
      const text = children.length === 0 ? node.content.trim() : '';
      if (text !== '' && text !== reason && !IS_STACK.test(text)) details.push(isTop ? text : `${node.name}: ${text}`);
    };
    collect(fault.get(child('detail', 'Detail')), true);
    return {
      words: details.length > 0 ? `${reason} (${details.join('; ')})` : reason,
      isRefusal: /(?:^|:)(?:Client|Sender|VersionMismatch|MustUnderstand)(?:\.|$)/.test(code),
    };
  } finally {
    document.dispose();
  }
}
