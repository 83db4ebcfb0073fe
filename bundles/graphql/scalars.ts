// A schema does not say how its own scalars are written in JSON. The usual names tell, and a file can say so itself.
import { isScalarType, TokenKind, type DocumentNode, type GraphQLSchema } from 'graphql';
import type { Facts } from 'plugbay-json-bindings';
import { SourceError, type ParameterType } from 'plugbay/sdk';

/** What a scalar is as an input, and as an output. */
export type Scalar = Readonly<Record<'input' | 'output', Facts>>;

const both = (facts: Facts): Scalar => ({ input: facts, output: facts });
/** It is sent as text, since many servers round a JSON number as they parse it. */
const longNumber = (type: ParameterType, pattern: string): Scalar => ({
  input: { type: 'STRING', pattern },
  output: { type },
});
const ANY_VALUE = both({ type: 'JSON', plainStrings: true });

const BY_NAME: readonly (readonly [RegExp, Scalar])[] = [
  [/^(?:String|ID)$/, both({ type: 'STRING' })],
  [/^(?:Int|(?:Positive|NonNegative|Unsigned|Safe)Int|Short|smallint)$/, both({ type: 'INTEGER' })],
  [/^Float$/, both({ type: 'DOUBLE' })],
  [/^Boolean$/, both({ type: 'BOOLEAN' })],
  [/^(?:BigInt(?:eger)?|Long|(?:U|Unsigned)?Int64)$/i, longNumber('INTEGER', String.raw`^-?\d+$`)],
  [/^(?:(?:Big)?Decimal|numeric)$/i, longNumber('DECIMAL', String.raw`^-?\d+(\.\d+)?$`)],
  [/^(?:(?:ISO8601|AWS|Offset)?DateTime(?:ISO)?|Instant|timestamptz)$/i, both({ type: 'DATETIME', rfc3339: true })],
  [/^(?:ISO8601|AWS|Local)Date$/, both({ type: 'DATE', rfc3339: true })],
  // Servers differ in whether a Date has a time.
  [/^(?:Date|Time|UUID|GUID|UR[IL]|Email(?:Address)?|HTML|Cursor|citext)$/i, both({ type: 'STRING' })],
  [/^(?:JSON(?:Object|b)?)$/i, both({ type: 'JSON' })],
];
const TYPES = ['STRING', 'INTEGER', 'DECIMAL', 'DOUBLE', 'BOOLEAN', 'DATE', 'TIME', 'DATETIME', 'JSON'] as const;
const SCALAR_LINE = /^\s*scalar\s+(\w+)\s*:\s*(\S+)\s*$/;

export const isScalarLine = (comment: string): boolean => SCALAR_LINE.test(comment);

/** The scalars of one file, with those that it gives a type in a line such as `# scalar Long: INTEGER`. */
export function scalarsOf(
  document: DocumentNode,
  schema: GraphQLSchema | undefined,
  location: string,
): (name: string) => Scalar {
  const own = new Map<string, Scalar>();
  for (let token = document.loc?.startToken ?? null; token; token = token.next) {
    const [, name, written = ''] = (token.kind === TokenKind.COMMENT && SCALAR_LINE.exec(token.value)) || [];
    if (name === undefined) continue;
    const type = TYPES.find((each) => each === written.toUpperCase());
    if (!type) throw new SourceError(location, token.line, `"${written}" is no type. Use one of ${TYPES.join(', ')}.`);
    if (schema && !isScalarType(schema.getType(name)))
      throw new SourceError(location, token.line, `the schema has no scalar "${name}". Correct or remove this line.`);
    own.set(name, both({ type }));
  }
  return (name) => own.get(name) ?? BY_NAME.find(([pattern]) => pattern.test(name))?.[1] ?? ANY_VALUE;
}
