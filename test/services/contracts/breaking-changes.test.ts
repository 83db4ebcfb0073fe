import { changesBetween } from '../../../host/services/contracts/breaking-changes.js';
import { describedBy } from '../mapping/mappings.js';

const choices = (...values) => `<choices>${values.map((value) => `<choice value="${value}"/>`).join('')}</choices>`;
const changes = (side, before, after) =>
  changesBetween([describedBy({ [side]: before })], [describedBy({ [side]: after })]);

test.each([
  ['inputs', ['a'], [], 'the input "a" of "s" is gone'],
  ['inputs', [], ['a!'], 'is new and mandatory'],
  ['inputs', ['a'], ['a!'], 'is now mandatory'],
  ['inputs', ['a!<default>x</default>'], ['a!'], 'is now mandatory'],
  ['inputs', ['a'], ['a:INTEGER'], 'from STRING to INTEGER'],
  ['inputs', ['a:DOUBLE'], ['a:DECIMAL'], 'from DOUBLE to DECIMAL'],
  ['inputs', ['a:JSON'], ['a'], 'from JSON to STRING'],
  ['inputs', [['a', 'b']], ['a'], 'from LIST to STRING'],
  ['inputs', ['a'], [`a${choices('x')}`], 'now takes only "x"'],
  ['inputs', [`a${choices('x', 'y')}`], [`a${choices('x', 'z')}`], 'no longer takes "y"'],
  ['inputs', ['a<nullable>true</nullable>'], ['a'], 'no longer takes null'],
  ['inputs', [['a', 'b', ['c', 'd', 'e']]], [['a', 'b', ['c', 'd', 'e!']]], '"a[].c[].e" of "s" is now mandatory'],
  ['inputs', [['a', 'b']], [['a', 'b', 'c']], 'no longer takes plain values'],
  ['inputs', ['a:LIST'], [['a', 'b']], 'limited to its declared columns'],
  ['outputs', ['a'], ['b'], 'the output "a" of "s" is gone'],
  ['outputs', ['a:INTEGER'], ['a'], 'from INTEGER to STRING'],
  ['outputs', [['a', 'b', 'c']], [['a', 'b']], '"a[].c" of "s" is gone'],
])('%s %j to %j breaks callers', (side, before, after, text) => {
  expect(changes(side, before, after).filter(({ breaking }) => breaking)).toEqual([
    { serviceId: 's', breaking: true, text: expect.stringContaining(text) },
  ]);
});

test.each([
  ['inputs', [], ['a']],
  ['inputs', [], ['a!<default>x</default>']],
  ['inputs', ['a!'], ['a']],
  ['inputs', ['a:INTEGER'], ['a:DECIMAL']],
  ['inputs', ['a:DATE'], ['a']],
  ['inputs', [`a${choices('1')}`], [`a:INTEGER${choices('1')}`]],
  ['inputs', [`a${choices('x')}`], [`a${choices('x', 'y')}`]],
  ['inputs', [`a${choices('x')}`], ['a']],
  ['outputs', [['a', 'b']], [['a', 'b', 'c!']]],
])('%s %j to %j is a change that breaks nobody', (side, before, after) => {
  expect(changes(side, before, after).map(({ breaking }) => breaking)).toEqual([false]);
});

test('a service that goes breaks, one that comes does not, and order means nothing', () => {
  const service = describedBy({});
  expect([changesBetween([service], []), changesBetween([], [service])]).toMatchObject([
    [{ breaking: true }],
    [{ breaking: false }],
  ]);
  expect(changes('inputs', ['a', 'b'], ['b', 'a'])).toEqual([]);
});
