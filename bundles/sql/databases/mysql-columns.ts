// The server describes a statement before its inputs and variables have values, and then guesses their types.
import { isUtf8 } from 'node:buffer';
import { withPlaceholders } from '../syntax/statements.js';
import { isCode, tokenize } from '../syntax/tokens.js';
import type { Column, Described, Shape } from './session.js';

function withVariablesAsText(text: string): string {
  const tokens = tokenize(text, 'mysql');
  const code = tokens.filter(isCode);
  const read = new Set(
    code.flatMap(({ text: sign }, at) =>
      sign === '@' && code[at - 1]?.text !== '@' && code[at + 1]?.text !== '@' && code[at + 2]?.text !== ':'
        ? [code[at], code[at + 1]]
        : [],
    ),
  );
  return tokens.map((token) => (!read.has(token) ? token.text : token.text === '@' ? "CONCAT('0')" : '')).join('');
}

/** The statement, with the types that a call gives: exact numbers where it calculates, and text in variables. */
export function asCalled({ pieces, code }: Described, inputs: Shape['inputs']): string {
  const placeholders = inputs.map((input) => [input?.isCalculated ? 'CAST(? AS DECIMAL(65, 30))' : '?']);
  const text = withPlaceholders(pieces, placeholders);
  return code.some((token) => token.text === '@') ? withVariablesAsText(text) : text;
}

/** MariaDB sends a variable's text as bytes. This puts the text into `row`, or gives the column that holds none. */
export function decodeVariables(row: unknown[], columns: readonly Column[] = []): Column | undefined {
  for (const [at, column] of columns.entries()) {
    const cell = row[at];
    if (column.type !== 'STRING' || !Buffer.isBuffer(cell)) continue;
    if (!isUtf8(cell)) return column;
    row[at] = cell.toString();
  }
  return undefined;
}
