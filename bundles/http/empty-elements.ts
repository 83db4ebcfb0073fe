interface OpenElement {
  /** Where its start tag stands in the output. */
  readonly start: number;
  /** It has an attribute, text or a child that stays. */
  filled: boolean;
  hasSpace: boolean;
  lostChild: boolean;
}

// Text, a comment, CDATA, an instruction or a tag. Sticky, so that it stops at the first thing that is none of them.
const TOKEN =
  /[^<]+|<!--[^]*?-->|<!\[CDATA\[[^]*?\]\]>|<\?[^]*?\?>|<(?![!?])[^<>"']*(?:(?:"[^"]*"|'[^']*')[^<>"']*)*>/gy;

function hasAttribute(tag: string): boolean {
  const names = Array.from(tag.matchAll(/\s([^\s=]+)\s*=\s*(?:"[^"]*"|'[^']*')/g), ([, name]) => name ?? '');
  return names.some((name) => name !== 'xmlns' && !name.startsWith('xmlns:'));
}

/**
 * Removes the elements with no text, children or attributes, then the parents that this empties, but not the root.
 * It works on the text, so that all else is sent byte for byte. What is not balanced XML is left as it is.
 */
export function withoutEmptyElements(xml: string): string {
  const output: string[] = [];
  const open: OpenElement[] = [];
  let read = 0;
  for (const [token] of xml.matchAll(TOKEN)) {
    read += token.length;
    output.push(token);
    if (!token.startsWith('<') || token.startsWith('<![')) {
      const element = open.at(-1);
      if (element && token !== '<![CDATA[]]>') element[/[^ \t\r\n]/.test(token) ? 'filled' : 'hasSpace'] = true;
      continue;
    }
    if (token.startsWith('<!') || token.startsWith('<?')) continue;
    if (!token.startsWith('</')) {
      open.push({ start: output.length - 1, filled: hasAttribute(token), hasSpace: false, lostChild: false });
      if (!token.endsWith('/>')) continue;
    }

    const element = open.pop();
    if (!element) return xml;
    const parent = open.at(-1);
    if (!parent) continue;
    // Space between removed children is only layout; in a leaf it is the value.
    if (element.filled || (element.hasSpace && !element.lostChild)) {
      parent.filled = true;
    } else {
      output.length = element.start;
      parent.lostChild = true;
    }
  }
  return read === xml.length && open.length === 0 ? output.join('') : xml;
}
