import type { EngineNode } from '../xpath/engine.js';
import type { EngineExpression, Result } from '../xpath/source-document.js';
import { protect, restore } from './substitutes.js';
import { XmlSource } from './xml-source.js';

// An unclosed section runs to the end of the text, which keeps the scan linear.
const REFERENCES = /<!\[CDATA\[[^]*?(?:\]\]>|$)|<!--[^]*?(?:-->|$)|&#(x[\da-fA-F]+|\d+);/g;

function protectReference(found: string, digits?: string): string {
  const code = digits === undefined ? NaN : Number(`0${digits}`);
  if (!(code <= 0x10ffff)) return found;
  return Array.from(protect(String.fromCodePoint(code)), (each) => `&#${each.codePointAt(0)};`).join('');
}

/** An answer with characters that XML forbids, which servers copy from their databases. They are read as they were sent. */
export class LenientXml extends XmlSource {
  constructor(text: string) {
    super(protect(text.trimStart()).replace(REFERENCES, protectReference));
  }

  override text(node: EngineNode): string {
    return restore(super.text(node));
  }

  override evaluate(node: EngineNode, expression: EngineExpression): Result<EngineNode> {
    const result = super.evaluate(node, { ...expression, text: protect(expression.text) });
    return typeof result === 'string' ? restore(result) : result;
  }
}
