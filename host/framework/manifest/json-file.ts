import { findNodeAtLocation, parseTree, printParseErrorCode, type Node, type ParseError } from 'jsonc-parser';
import { decodeText } from '../../../sdk/index.js';
import { lineFinder } from '../../xml/check-markup.js';
import type { FilePosition } from '../../reporting/problems.js';
import { parseAt, refuse } from './bundle-paths.js';

export type JsonPath = readonly PropertyKey[];

/** A JSON object that somebody wrote, and where each part of it stands. */
export interface JsonFile {
  readonly value: Readonly<Record<string, unknown>>;
  /** The place of the value at `path`, or of the nearest one around it. */
  place(...path: JsonPath): FilePosition;
}

const CAUSES: Readonly<Record<string, string>> = {
  CommaExpected: 'a comma is missing before this.',
  ColonExpected: 'a colon is missing.',
  PropertyNameExpected: 'a name in double quotes is expected. Is there a comma too many?',
  ValueExpected: 'a value is expected. Is there a comma too many?',
  CloseBraceExpected: 'a "}" is missing.',
  CloseBracketExpected: 'a "]" is missing.',
  EndOfFileExpected: 'text follows the last "}".',
  InvalidCommentToken: 'JSON has no comments.',
  UnexpectedEndOfString: 'a closing quote is missing.',
  InvalidEscapeCharacter: 'a backslash must be written twice.',
};

export const isObject = (value: unknown): value is Record<string, unknown> =>
  typeof value === 'object' && value !== null && !Array.isArray(value);

function treeOf(text: string, errors: ParseError[] = []): Node | undefined {
  try {
    return parseTree(text, errors, { disallowComments: true });
  } catch {
    // Nested too deep for the stack: messages then go without a line.
    return undefined;
  }
}

export function readJsonFile(content: Uint8Array, file: string): JsonFile {
  const text = parseAt({ file }, () => decodeText(content)).replace(/\r\n?/g, '\n');
  const lineAt = lineFinder(text);
  if (text.trim() === '') refuse({ file, line: 1 }, 'the file is empty. Write its JSON, or remove it.');
  let value: unknown;
  try {
    value = JSON.parse(text);
  } catch {
    const errors: ParseError[] = [];
    treeOf(text, errors);
    const [first] = errors;
    const known = first && CAUSES[printParseErrorCode(first.error)];
    const unexpected = JSON.stringify(text.slice(first?.offset).slice(0, 20).split('\n')[0]);
    const reason = known ?? `${unexpected} is not expected. Put names and text in straight double quotes.`;
    refuse({ file, line: lineAt(first?.offset ?? 0) }, `this is not valid JSON: ${reason}`);
  }
  if (!isObject(value)) refuse({ file, line: 1 }, 'the file must hold one JSON object, in "{" and "}".');

  const tree = treeOf(text);
  return {
    value,
    place(...path) {
      let node = tree;
      for (const step of path) {
        const inner = node && findNodeAtLocation(node, [step as string | number]);
        if (!inner) break;
        node = inner;
      }
      return { file, line: node && lineAt(node.offset) };
    },
  };
}
