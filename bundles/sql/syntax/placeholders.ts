// Other tools' placeholders. Many are valid SQL that means something else: to PostgreSQL, `id = @id` is `id = abs(id)`.
import { isCode, SqlMistake, type Dialect, type Token } from './tokens.js';

/** A string that is nothing but a placeholder, perhaps with the wildcards of LIKE around it. */
const QUOTED = /^['"]%?(?:[:@](?=[A-Za-z_])(user\.\w+|\w+)|[$#]\{([\w.]+)\}|\{\{ ?([\w.]+) ?\}\}|%\((\w+)\)s)%?['"]$/;

/** The variables to which a query gives a value, by SET, `:=`, INTO or a procedure. Any other is NULL in MySQL. */
function assignedVariables(code: readonly Token[]): Set<string> {
  const assigned = new Set<string>();
  const word = (at: number): string => code[at]?.text.toLowerCase() ?? '';
  const lastRead = new Map(code.flatMap(({ text }, at) => (text === '@' ? [[word(at + 1), at] as const] : [])));
  let [verb, depth, isInto] = [word(0), 0, false];
  for (const [at, { text }] of code.entries()) {
    if (text === ';') [verb, depth] = [word(at + 1), 0];
    else if (text === '(' || text === ')') depth += text === '(' ? 1 : -1;
    if (text !== '@') continue;
    isInto = word(at - 1) === 'into' || (isInto && word(at - 1) === ',' && word(at - 3) === '@');
    const isSet = verb === 'set' && depth === 0 && ['set', ','].includes(word(at - 1)) && word(at + 2) === '=';
    // A procedure's argument is taken for one of its results if the query reads it afterwards.
    const isOut = verb === 'call' && (lastRead.get(word(at + 1)) ?? 0) > at;
    if (isInto || isSet || isOut || word(at + 2) + word(at + 3) === ':=') assigned.add(word(at + 1));
  }
  return assigned;
}

/** Throws `SqlMistake` for `?`, `$1`, `@name` and their like among the tokens of a query. */
export function refusePlaceholders(tokens: readonly Token[], dialect: Dialect): void {
  const isMysql = dialect === 'mysql';
  let assigned: Set<string> | undefined;
  for (const [at, { text, line }] of tokens.entries()) {
    const [before, next] = [tokens[at - 1], tokens[at + 1]];
    if (isMysql ? text === '?' : text === '$' && /^\d/.test(next?.text ?? ''))
      throw new SqlMistake(line, 'an input here has no name. Write it as :name.');
    // To MySQL this is a comment, which hides the rest of its line.
    const hidden = isMysql ? /^#\{(\w+)/.exec(text)?.[1] : undefined;
    if (hidden !== undefined) throw new SqlMistake(line, `#{${hidden}} is not an input. Write it as :${hidden}.`);
    if (text !== '@' || next?.kind !== 'word' || /^\d/.test(next.text)) continue;
    // @@name is a setting or an operator, <@ an operator, and 'kim'@host an account.
    if (before?.text === '@' || (isMysql ? before?.kind === 'quoted' : /^[<^]$/.test(before?.text ?? ''))) continue;
    assigned ??= assignedVariables(isMysql ? tokens.filter(isCode) : []);
    if (assigned.has(next.text.toLowerCase())) continue;
    const otherwise = isMysql ? 'set the variable in this query' : `write abs(${next.text})`;
    throw new SqlMistake(line, `@${next.text} is not an input. Write it as :${next.text}, or ${otherwise}.`);
  }
}

/** The strings that look as if they were meant to be inputs. */
export function* quotedPlaceholders(statements: readonly { code: readonly Token[] }[]): Generator<SqlMistake> {
  for (const { code } of statements) {
    for (const [at, { kind, text, line }] of code.entries()) {
      const name = kind === 'quoted' ? QUOTED.exec(text)?.slice(1).find(Boolean) : undefined;
      // In doc->>'@id' it is a key.
      if (name === undefined || (code[at - 1]?.text === '>' && /^[->]$/.test(code[at - 2]?.text ?? ''))) continue;
      const remedy = /^.%[^(]|%.$/.test(text)
        ? `write '%' || :${name} || '%', or in MySQL concat('%', :${name}, '%')`
        : `remove the quotes and write :${name}`;
      const split = `concat('${text.slice(1, 2)}', '${text.slice(2, -1)}')`;
      yield new SqlMistake(
        line,
        `${text} is plain text. If it is meant as an input, ${remedy}. If not, write ${split}.`,
      );
    }
  }
}
