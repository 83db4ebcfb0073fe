// An assistant reads every tool before it calls one, so a large schema is listed in outline. An outline only ever
// says less: whatever fits the whole schema fits it too. `describe_service` gives the whole.
import type { Tool } from '@modelcontextprotocol/server';
import type { Schema } from '../schemas/parameter-schemas.js';

export const MOST_TOOL_BYTES = 20_000;
export const MOST_OUTPUT_BYTES = 4000;
const LONGEST_DESCRIPTION = 4000;
const LONGEST_TITLE = 200;

/** How much of a schema an outline keeps. */
interface Detail {
  /** The characters of each description. At 0, a field has only its type, its format and its choices. */
  readonly words: number;
  /** A field with more choices than this lists none. */
  readonly choices: number;
  /** The levels of fields. At 1, a list has no columns. */
  readonly levels: number;
  readonly onlyRequired?: boolean;
}

/** Short lists of choices outlast the descriptions, since an assistant cannot guess them. */
const OF_INPUTS: readonly Detail[] = [
  { words: 300, choices: Infinity, levels: Infinity },
  { words: 120, choices: 30, levels: Infinity },
  { words: 40, choices: 30, levels: Infinity },
  { words: 0, choices: 30, levels: Infinity },
  { words: 0, choices: 0, levels: Infinity },
  { words: 0, choices: 30, levels: 1 },
  { words: 0, choices: 0, levels: 1 },
  { words: 0, choices: 0, levels: 1, onlyRequired: true },
];
const OF_OUTPUTS: readonly Detail[] = [
  { words: 0, choices: 0, levels: Infinity },
  { words: 0, choices: 0, levels: 1 },
];
const ANY_OBJECT = { type: 'object', properties: {}, additionalProperties: true };

const bytesOf = (value: unknown): number => Buffer.byteLength(JSON.stringify(value));

/** It never ends in half a character. */
const cut = (text: string, length: number): string =>
  text.length > length ? `${text.slice(0, length).replace(/[\uD800-\uDBFF]$/, '')}…` : text;

function outline(schema: Schema, detail: Detail, level = 0): Schema {
  const { type, format, description, items, properties, required, additionalProperties } = schema;
  if (properties) {
    if (level === detail.levels) return ANY_OBJECT;
    const all = Object.entries(properties as Record<string, Schema>);
    const kept = detail.onlyRequired ? all.filter(([id]) => (required as string[] | undefined)?.includes(id)) : all;
    return {
      type,
      properties: Object.fromEntries(kept.map(([id, each]) => [id, outline(each, detail, level + 1)])),
      required,
      additionalProperties: kept.length < all.length || additionalProperties,
    };
  }
  const own: Schema = detail.words > 0 ? { ...schema } : { type, format, additionalProperties };
  if (typeof description === 'string' && detail.words > 0) own.description = cut(description, detail.words);
  if (Array.isArray(schema.enum)) own.enum = schema.enum.length > detail.choices ? undefined : schema.enum;
  if (items) own.items = outline(items as Schema, detail, level);
  return own;
}

/** The fullest form of a schema that takes at most `most` bytes. */
function within(most: number, schema: Schema, details: readonly Detail[]): Schema {
  if (bytesOf(schema) <= most) return schema;
  for (const detail of details) {
    const shorter = outline(schema, detail);
    if (bytesOf(shorter) <= most) return shorter;
  }
  return ANY_OBJECT;
}

export const outputsInOutline = (schema: Schema): Schema => within(MOST_OUTPUT_BYTES, schema, OF_OUTPUTS);

/** A tool within `MOST_TOOL_BYTES`. Its outputs must be in outline already. */
export function fitted(tool: Tool): Tool {
  if (bytesOf(tool) <= MOST_TOOL_BYTES) return tool;
  const { title = '', description = '', inputSchema } = tool;
  let rest = tool;
  // A character can take six bytes in JSON.
  for (const longest of [LONGEST_DESCRIPTION, LONGEST_DESCRIPTION / 6]) {
    const texts = { title: cut(title, LONGEST_TITLE), description: cut(description, Math.floor(longest)) };
    rest = { ...tool, ...texts, inputSchema: { type: 'object' } };
    if (bytesOf(rest) <= MOST_TOOL_BYTES / 2) break;
  }
  return {
    ...rest,
    inputSchema: within(MOST_TOOL_BYTES - bytesOf(rest), inputSchema, OF_INPUTS) as Tool['inputSchema'],
  };
}
