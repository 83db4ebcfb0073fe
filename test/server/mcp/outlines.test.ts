import Ajv from 'ajv';
import { fitted, MOST_OUTPUT_BYTES, MOST_TOOL_BYTES, outputsInOutline } from '../../../host/server/mcp/outlines.js';
import { inputSchema, outputSchema } from '../../../host/server/schemas/parameter-schemas.js';

const STYLE = { dialect: 'json-schema', typed: false };
const bytesOf = (value) => Buffer.byteLength(JSON.stringify(value));
const fits = (schema, value) => new Ajv({ strict: false }).validate(JSON.parse(JSON.stringify(schema)), value);
const field = (id, more) => ({ id, name: id, description: '😀'.repeat(300), type: 'STRING', parameters: [], ...more });
const fields = (count) => Array.from({ length: count }, (_, at) => field(`field${at}`, { mandatory: at === 0 }));
const rowOf = (count) => Object.fromEntries(fields(count).map(({ id }) => [id, 'x']));
const withList = (top, columns) => [...fields(top), field('rows', { type: 'LIST', parameters: fields(columns) })];
const toolOf = (inputs, description = 'Finds.') => ({
  name: 'find',
  title: 'Find',
  description,
  inputSchema: inputSchema(inputs, STYLE),
  outputSchema: outputsInOutline(outputSchema(fields(80), STYLE)),
});

test('a small tool is listed whole', () => {
  const [schema, tool] = [outputSchema(withList(1, 1), STYLE), toolOf(withList(2, 2))];
  expect(outputsInOutline(schema)).toBe(schema);
  expect(fitted(tool)).toBe(tool);
});

test.each([
  [20, 20, 21, 20],
  [20, 500, 21, 0],
  [500, 20, 0, 0],
])('outputs of %d fields and %d columns keep %d and %d, and every answer fits', (top, columns, ...kept) => {
  const schema = outputsInOutline(outputSchema(withList(top, columns), STYLE));
  expect(bytesOf(schema)).toBeLessThanOrEqual(MOST_OUTPUT_BYTES);
  const { properties } = schema;
  expect([properties, properties.rows?.items.properties ?? {}].map((each) => Object.keys(each).length)).toEqual(kept);
  expect(fits(schema, { ...rowOf(top), rows: [rowOf(columns)] })).toBe(true);
});

test.each([
  [15, 5, 16],
  [150, 30, 151],
  [400, 5, 401],
  [20, 2000, 21],
  [3000, 5, 1],
])('inputs of %d fields and %d columns keep %d, and every call fits', (top, columns, kept) => {
  const tool = fitted(toolOf(withList(top, columns)));
  expect(bytesOf(tool)).toBeLessThanOrEqual(MOST_TOOL_BYTES);
  expect(Object.keys(tool.inputSchema.properties)).toHaveLength(kept);
  expect(fits(tool.inputSchema, { ...rowOf(top), rows: [rowOf(columns)] })).toBe(true);
  expect(fits(tool.inputSchema, {})).toBe(false);
  expect(JSON.stringify(tool)).not.toMatch(/\\ud83d/);
});

test.each([3, 300])('a short list of choices outlasts a long one and the words of %d fields', (count) => {
  const choices = (length) => Array.from({ length }, (_, at) => ({ value: `choice${at}`, name: `choice${at}` }));
  const inputs = [field('mode', { choices: choices(2) }), field('country', { choices: choices(3000) })];
  const { inputSchema } = JSON.parse(JSON.stringify(fitted(toolOf([...inputs, ...fields(count)]))));
  const { mode, country } = inputSchema.properties;
  expect([mode.enum, country.enum, 'description' in mode]).toEqual([['choice0', 'choice1'], undefined, count === 3]);
});

test.each(['x', '東', '\u0001'])('a very long description of %j is cut before the inputs are', (letter) => {
  const whole = toolOf(fields(3), letter.repeat(30_000));
  const tool = fitted(whole);
  expect(bytesOf(tool)).toBeLessThanOrEqual(MOST_TOOL_BYTES);
  expect(tool.inputSchema).toBe(whole.inputSchema);
});
