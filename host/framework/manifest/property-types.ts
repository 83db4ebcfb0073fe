const WHOLE_NUMBER_BITS = new Map(Object.entries({ byte: 8, short: 16, integer: 32, long: 64 }));
const DECIMAL = /^[+-]?(?:(?:\d+(?:\.\d*)?|\.\d+)(?:e[+-]?\d+)?[fd]?|Infinity)$/i;
const TYPES = 'String, Boolean, Character, Byte, Short, Integer, Long, Float or Double';

function wholeNumber(text: string, bits: number): number | bigint | undefined {
  if (!/^[+-]?\d{1,30}$/.test(text)) return undefined;
  const value = BigInt(text);
  if (BigInt.asIntN(bits, value) !== value) return undefined;
  return Number.isSafeInteger(Number(value)) ? Number(value) : value;
}

function convert(type: string, text: string): unknown {
  const bits = WHOLE_NUMBER_BITS.get(type.toLowerCase());
  if (bits !== undefined) return wholeNumber(text, bits);
  switch (type.toLowerCase()) {
    case 'float':
    case 'double':
      return DECIMAL.test(text) ? parseFloat(text) : undefined;
    case 'boolean':
      return /^(?:true|false)$/i.test(text) ? text.toLowerCase() === 'true' : undefined;
    case 'char':
    case 'character':
      // Declarative Services writes a character as its code.
      if (/^\d{1,5}$/.test(text) && Number(text) <= 0xffff) return String.fromCharCode(Number(text));
      return text.length === 1 ? text : undefined;
    default:
      throw new Error(`"${type}" is not a property type. Write ${TYPES}.`);
  }
}

/** The value of a component file's `<property>`. A Long that a number cannot hold exactly is a bigint. */
export function typedValue(type: string, text: string): unknown {
  if (type.toLowerCase() === 'string') return text;
  const value = convert(type, text.trim());
  if (value !== undefined) return value;
  throw new Error(`"${text.slice(0, 80)}" is not a value of the type ${type}. Correct the value or the type.`);
}
