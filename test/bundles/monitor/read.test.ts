import { readModel } from '../../../bundles/monitor/model/read.js';
import { inbound, keyFrom, metric, modelText, thing } from './models.js';

const read = (text) => readModel('m.monitor.yaml', Buffer.from(text));
const under = (trigger, expression) => ({ id: 'x', type: 'string', values: [{ trigger, expression }] });
const part = (more) => ({
  id: 'Part',
  inboundEvents: [
    inbound('Add', { whenNone: 'createNewContext', parentCorrelation: 'key = Add/extendedData/of', ...more }),
  ],
  metrics: [keyFrom('Add')],
});

test('all the errors of a model are reported together, each with its line', () => {
  const text = `id: m
contexts:
  - id: Order
    outboundEvents: []
    metrics:
      - { id: a, type: money, values: [{ expression: b }] }
      - { id: b, type: string, values: [{ expression: a }] }
      - { id: c, type: string, values: [{ expression: "concat(nope, A)" }] }
    counters: [{ id: n, incrementedwhen: [X] }]`;
  expect(() => read(text)).toThrow(
    new RegExp(
      [
        '^m.monitor.yaml:3: context "Order": it has no key',
        ':4: .*"outboundEvents" is refused',
        ':6: metric "a" of Order: .*"money" is not supported',
        ':6: .*cycle of updates: a -> b -> a',
        ':8: .*"nope" is unknown.*"A" is unknown.*Did you mean "a"',
        ':9: .*Did you mean "incrementedWhen"',
      ].join('.*\n.*'),
    ),
  );
});

test.each([
  [
    'two events in one expression',
    { metrics: [metric('x', 'string', 'concat(A/extendedData/a, B/extendedData/b)')] },
    'the events A and B',
  ],
  ['a constant with no trigger', { metrics: [metric('x', 'integer', '1')] }, 'no possible cause'],
  ['an expression on its own metric alone', { metrics: [metric('x', 'integer', 'x + 1')] }, 'no possible cause'],
  [
    'an expression on a mere default',
    { metrics: [{ id: 'd', type: 'integer', defaultValue: 1 }, metric('x', 'integer', 'd')] },
    'no possible cause',
  ],
  [
    'a cycle of triggers',
    {
      triggers: [
        { id: 'S', on: ['A', 'T'] },
        { id: 'T', on: ['S'] },
      ],
    },
    'S -> T -> S',
  ],
  [
    'a cycle through a counter',
    { triggers: [{ id: 'T', on: ['n'] }], counters: [{ id: 'n', incrementedWhen: ['T'] }] },
    'cycle',
  ],
  [
    'an event under a trigger with a second source',
    { metrics: [under('T', 'A/extendedData/a')], triggers: [{ id: 'T', on: ['A', 'B'] }] },
    'B drives the trigger T',
  ],
  [
    'an event in the condition of a timed trigger',
    { triggers: [{ id: 'T', on: ['A'], every: 'PT1H', condition: 'exists(A/extendedData/a)' }] },
    'the clock drives',
  ],
  [
    'a read of a child with no trigger of its own',
    { metrics: [metric('x', 'string', 'Part/key')], contexts: [part()] },
    'only under a trigger of Part',
  ],
  [
    'a child with no way to its parent',
    { contexts: [part({ parentCorrelation: undefined })] },
    'needs a "parentCorrelation"',
  ],
  [
    'a default that reads a metric',
    { metrics: [{ id: 'x', type: 'string', defaultValue: 'key' }] },
    'may not refer to elements',
  ],
  ['a default of another type', { metrics: [{ id: 'x', type: 'date', defaultValue: "'soon'" }] }, '"soon" is no date'],
  [
    'a required metric with no default',
    { metrics: [metric('x', 'string', 'key', { valueRequired: true })] },
    'needs a "defaultValue"',
  ],
  ['a metric with no value', { metrics: [{ id: 'x', type: 'string' }] }, 'or an expression'],
  ['a length of 0', { metrics: [metric('x', 'string', 'key', { maxStringLength: 0 })] }, 'above 0'],
  ['one id for two kinds', { counters: [{ id: 'A' }] }, 'another element of its context has this id'],
  ['context ids that differ in case', { contexts: [{ ...part(), id: 'THING' }] }, 'already has a context "Thing"'],
  ['an id that is no NCName', { counters: [{ id: '1st' }] }, 'an id starts with a letter'],
  ['a long name', { counters: [{ id: 'n', name: 'n'.repeat(257) }] }, 'longer than 256'],
  ['a stopwatch with no start', { stopwatches: [{ id: 's', stoppedWhen: ['A'] }] }, 'could never start'],
  [
    'a counter driven by a metric',
    { counters: [{ id: 'n', incrementedWhen: ['key'] }] },
    'Name a trigger or an inbound event',
  ],
  ['a trigger with no source', { triggers: [{ id: 'T' }] }, 'has no source'],
  ['an interval in months', { triggers: [{ id: 'T', every: 'P1M' }] }, 'no years or months'],
  ['retry', { inboundEvents: [inbound('D', { whenNone: 'retry' })] }, '"retry" is not supported'],
  [
    'reordering',
    { inboundEvents: [inbound('D', { eventSequenceIDPath: 'D/extendedData/n' })] },
    '"eventSequenceIDPath" is refused',
  ],
  ['a filter that reads a metric', { inboundEvents: [inbound('D', { filter: "key = 'a'" })] }, 'Only the event can'],
  ['a path that skips extendedData', { metrics: [metric('x', 'string', 'A/total')] }, 'no "total" beside them'],
])('%s is refused', (_, parts, message) => {
  expect(() => read(modelText('m', thing(parts)))).toThrow(message);
});

test.each([
  ['', 'a model is a mapping'],
  ['id: m\ncontexts: [', ':2: this is not valid YAML or JSON'],
  ['```yaml\nid: m\n```', 'Remove the lines of ```'],
  ['id:\u00a0m\ncontexts: []', 'no-break spaces'],
  ['id: m\n---\nid: n', 'Give each model a file'],
  ['id: m\ncontexts: &all [{ id: A, contexts: *all }]', 'already has a context "A"'],
  [`#${' '.repeat(1 << 20)}`, '1 MB at most'],
])('a file that is no model is refused with the cause (%#)', (text, message) => {
  expect(() => read(text)).toThrow(message);
});

test('an omitted id is made from the name, and a length on another type is ignored', () => {
  const metrics = [{ name: '1st prix (€)', type: 'decimal', defaultValue: 0, maxStringLength: 0, isMultiByte: true }];
  expect(read(modelText('m', thing({ metrics }))).contexts[0].columns[1]).toMatchObject({
    id: '_1st_prix____',
    name: '1st prix (€)',
  });
});

test('a model reads the same in UTF-16 with CRLF, and a number in it keeps its digits', () => {
  const text =
    '\uFEFFid: é\r\ncontexts:\r\n- id: A\r\n  metrics:\r\n  - { id: k, type: decimal, isPartOfKey: true, defaultValue: 9007199254740993.1 }\r\n';
  const { id, contexts } = readModel('m', Buffer.from(text, 'utf16le'));
  expect([id, contexts[0].columns[0].defaultValue.items[0].number.toFixed()]).toEqual(['é', '9007199254740993.1']);
});
