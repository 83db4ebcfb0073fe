import { searchByWords } from '../../../host/services/catalog/word-search.js';

const SERVICES = [
  ['about', 'About masks', 'Explains the format of a mask.', 'general'],
  ['format.mask', 'Format with a mask', '', 'formatting'],
  ['crm_getProduct', 'Product look-up', 'Finds one by its e-mail code.', 'crm'],
  ['staff', 'Staff search', 'Città di Tromsø', 'people'],
  ['lands', 'Countries', 'Each with its newest city.', 'general'],
].map(([id, name, about, group]) => ({
  name,
  group,
  description: { id, description: { en: about }, defaultLocale: 'en' },
}));

test.each([
  ['format.mask', ['format.mask', 'about']],
  ['country', ['lands']],
  ['cities', ['lands']],
  ['products', ['crm_getProduct']],
  ['searches', ['staff']],
  ['news', []],
  ['product lookup', ['crm_getProduct']],
  ['LOOK UP, get', ['crm_getProduct']],
  ['search staff', ['staff']],
  ['citta people', ['staff']],
  ['email', ['crm_getProduct']],
  ['staff mask', []],
  ['(.*)', []],
  [' ', SERVICES.map(({ description }) => description.id)],
])('%j finds %j', (query, ids) => {
  expect(searchByWords(SERVICES, query, 'en').map(({ description }) => description.id)).toEqual(ids);
});

test('each language finds its own words, whichever asked before', () => {
  const description = { id: 'a', description: { en: 'Finds towns.', de: 'Findet Orte.' }, defaultLocale: 'en' };
  const count = (query, locale, name = 'A') => searchByWords([{ name, group: 'g', description }], query, locale).length;
  const counts = [
    count('towns', 'en'),
    count('towns', 'fr'),
    count('towns', 'de'),
    count('orte', 'de'),
    count('orte', 'en'),
  ];
  expect([...counts, count('kaupunki', 'fi', 'Kaupunki')]).toEqual([1, 1, 0, 1, 0, 1]);
});
