// Code as it could be written against release b8650c2. types.test.ts compiles it.
import { defineService, type FieldValue, type ServiceCall, type ServiceDefinition } from '../../sdk/index.js';

const add: ServiceDefinition<{ a: 'integer'; b: { type: 'integer?' } }, { sum: 'integer' }> = {
  id: 'add',
  inputs: { a: 'integer', b: { type: 'integer?' } },
  outputs: { sum: 'integer' },
  run: ({ a, b = 0 }) => ({ sum: a + b }),
};

export const Add = defineService(add);
export const callDirectly = (call: ServiceCall) => add.run({ a: 1 }, call);
export const Wrapped = defineService({ ...add, run: (inputs, call) => add.run(inputs, call) });
export const neverNull = (value: FieldValue<{ type: 'string' }>): string => value;
