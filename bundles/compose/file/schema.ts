// The form of a NAME.services.yaml. The host gives every value as text; numbers and booleans are here for editors.
import { z } from 'zod';

export const TYPES = [
  'string',
  'integer',
  'decimal',
  'number',
  'boolean',
  'date',
  'time',
  'datetime',
  'duration',
  'bytes',
  'json',
] as const;

const text = z.union([z.string(), z.number(), z.boolean()]).transform(String);
const name = z.string().min(1, 'a name is needed.');
const words = z.union([z.string(), z.record(z.string(), z.string())]).describe('Text, or texts by locale.');
const flag = z.union([z.boolean(), z.enum(['true', 'false'])]).transform((each) => String(each) === 'true');
const count = z.union([z.int().min(0), z.string().regex(/^\d{1,9}$/, 'a whole number is needed.')]).transform(Number);
const countUpTo = (most: number): z.ZodType<number> =>
  count.refine((each) => each >= 1 && each <= most, `a number from 1 to ${most} is needed.`);
const expression = text.describe(
  'A CEL expression over inputs, steps and user. Text needs quotes of its own: "\'Hello\'".',
);
const typeName = z.enum(TYPES.flatMap((each) => [each, `${each}?`]));

const shown = { name: words.optional(), description: words.optional() };
const ofInputs = {
  ...shown,
  mandatory: flag.optional(),
  advanced: flag.optional().describe('A form folds it away.'),
  secret: flag.optional(),
  default: z.unknown().optional(),
  example: text.optional(),
  mediaType: name.optional(),
  choices: z
    .union([z.array(text), z.record(z.string(), words)])
    .optional()
    .describe('Values, or names by value.'),
  pattern: text.optional(),
  minimum: text.optional(),
  maximum: text.optional(),
  minLength: count.optional(),
  maxLength: count.optional(),
  choicesFrom: z
    .strictObject({
      service: name,
      with: z
        .record(z.string(), name)
        .optional()
        .describe("For each of that service's inputs, the one here that gives it."),
      fixed: z.record(z.string(), text).optional().describe("Values for that service's other inputs."),
      list: name,
      value: name,
      label: name.optional(),
    })
    .optional(),
};
export type Facts = z.output<z.ZodObject<typeof ofInputs>>;

/** Which of a source's parameters a view has, by its own names for them. */
export type Picks = string[] | Record<string, string | (Facts & { from?: string; type?: string; columns?: Picks })>;
function picksWith(more: typeof shown): z.ZodType<Picks> {
  const picks: z.ZodType<Picks> = z.lazy(() => z.union([z.array(name), z.record(z.string(), z.union([name, pick]))]));
  const pick = z.strictObject({
    from: name.optional(),
    type: z.enum(TYPES).optional(),
    ...more,
    columns: picks.optional(),
  });
  return picks;
}

/** Inputs or columns that are declared here. */
export interface Fields {
  [id: string]: string | (Facts & { type?: string; nullable?: boolean; columns?: Fields });
}
const fields: z.ZodType<Fields> = z.lazy(() => z.record(z.string(), z.union([typeName, field])));
const field = z.strictObject({
  type: typeName.optional(),
  ...ofInputs,
  nullable: flag.optional(),
  columns: fields.optional(),
});

const ofServices = { ...shown, deprecated: z.string().optional().describe('What to use instead.') };

export const viewSchema = z.strictObject({
  ...ofServices,
  from: name.describe('The id of the service that this is a view of.'),
  effect: z.enum(['read', 'idempotent', 'write']).optional(),
  inputs: picksWith(ofInputs).optional(),
  fixed: z
    .record(z.string(), z.unknown())
    .optional()
    .describe("Values for the source's inputs, which callers cannot set."),
  outputs: picksWith(shown).optional(),
  pages: z
    .strictObject({
      by: z.enum(['number', 'offset', 'cursor', 'link']),
      input: name.optional().describe("The source's input that takes the number, offset or cursor."),
      first: count.optional(),
      next: name.optional().describe("The source's output that holds the next cursor, or the Link header."),
      list: name.optional().describe("The source's output that holds the rows, if it has several lists."),
      maxRows: countUpTo(1_000_000).optional(),
    })
    .optional(),
});
export type View = z.output<typeof viewSchema>;

const invocation = { call: name.describe("A service's id."), with: z.record(z.string(), expression).optional() };

export const stepsSchema = z.strictObject({
  ...ofServices,
  inputs: fields.optional(),
  steps: z
    .record(
      z.string(),
      z.strictObject({
        ...invocation,
        if: expression.optional(),
        forEach: expression.optional().describe('A list. The step runs for each of its entries, which is "row".'),
        maxRows: countUpTo(1000).optional(),
        undo: z.strictObject(invocation).optional(),
      }),
    )
    .optional(),
  outputs: z
    .record(
      z.string(),
      z.union([
        expression,
        z.strictObject({ value: expression, type: z.enum(TYPES).optional(), ...shown, columns: fields.optional() }),
      ]),
    )
    .optional(),
});
export type Chain = z.output<typeof stepsSchema>;

export const outerSchema = z.strictObject({
  $schema: z.string().optional(),
  group: z
    .strictObject({ id: name.optional(), name: words.optional() })
    .optional()
    .describe("Default: the file's name."),
  services: z.record(z.string(), z.unknown()),
});

/** For editors. The reader takes each service apart, so that an error speaks of the kind that was meant. */
export const wholeSchema = (): z.ZodType =>
  outerSchema.extend({ services: z.record(z.string(), z.union([viewSchema, stepsSchema])) });
