import { textInput } from '../../sdk/index.js';

test('an input gives its text, and an absent one none', () => {
  expect(['town', 'other', 'constructor'].map((name) => textInput({ town: ' Oslo' }, name))).toEqual([' Oslo', '', '']);
});

test('a list is refused by its name', () => {
  expect(() => textInput({ towns: [] }, 'towns')).toThrow('The input "towns" is a list');
});
