import { refuse } from '../refusal.js';

const MAX_DEPTH = 256;
/** The parser's time grows with the square of this. */
const MAX_ATTRIBUTES = 256;
const MAX_NODES = 1_000_000;

/** Where an element stands in the form's text. For `<a/>`, all but `start` are its end. */
export interface Span {
  readonly start: number;
  readonly contentStart: number;
  contentEnd: number;
  end: number;
}

const OPAQUE = [
  ['<!--', '-->'],
  ['<![CDATA[', ']]>'],
  ['<?', '?>'],
] as const;

function after(text: string, closer: string, from: number): number {
  const at = text.indexOf(closer, from);
  return at < 0 ? text.length : at + closer.length;
}

function readTag(text: string, start: number): { end: number; attributes: number } {
  let attributes = 0;
  for (let at = start; at < text.length; at++) {
    const character = text.charAt(at);
    if (character === '>') return { end: at + 1, attributes };
    if (character !== '"' && character !== "'") continue;
    if (++attributes > MAX_ATTRIBUTES) {
      refuse(`The form has an element with more than ${MAX_ATTRIBUTES} attributes. Move some into child elements.`);
    }
    at = after(text, character, at + 1) - 1;
  }
  return { end: text.length, attributes };
}

/**
 * Finds the elements' places, in document order, which the parser does not tell; with them a change leaves the rest of
 * the text as it was. It also refuses what would be slow or unsafe to parse. Well-formedness is the parser's to judge.
 */
export function scanElements(text: string): Span[] {
  const spans: Span[] = [];
  const open: Span[] = [];
  let nodes = 0;
  for (let start = text.indexOf('<'), end; start >= 0; start = text.indexOf('<', end)) {
    const opaque = OPAQUE.find(([opener]) => text.startsWith(opener, start));
    if (opaque) {
      end = after(text, opaque[1], start + opaque[0].length);
      continue;
    }
    if (/^<!DOCTYPE/i.test(text.slice(start, start + 9))) {
      refuse('The form has a DOCTYPE, which could change what it says. Remove it.');
    }
    const tag = readTag(text, start);
    end = tag.end;
    if (text[start + 1] === '/') {
      Object.assign(open.pop() ?? {}, { contentEnd: start, end });
      continue;
    }
    nodes += 1 + tag.attributes;
    if (nodes > MAX_NODES) refuse(`The form has more than ${MAX_NODES} elements and attributes. Split it.`);
    const span = { start, contentStart: end, contentEnd: end, end };
    spans.push(span);
    if (text[end - 2] !== '/' && open.push(span) > MAX_DEPTH) {
      refuse(`The form nests elements more than ${MAX_DEPTH} deep. Close the open ones, or flatten it.`);
    }
  }
  return spans;
}
