import { LocaleIndex, LocaleIndexes } from '../../../host/services/catalog/search.js';

const entry = (id, name, description = {}) => ({ description: { id, name, description, defaultLocale: 'en' } });
const stateOf = (entries, reason) => ({ entries: () => entries, availabilityOf: () => ({ group: 'general', reason }) });

test('an index that starts from that of another language is the same as one made from nothing', () => {
  const entries = [
    entry('a', { en: 'Zebra', de: 'Affe' }),
    entry('b', { en: 'Ångström' }),
    entry('c', { en: 'Apple' }, { en: 'Fruit', sv: 'Frukt' }),
    entry('d', {}),
  ];
  const states = [
    stateOf(entries),
    stateOf([...entries.slice(1), entry('e', { en: 'Bee', sv: 'Örn' })], 'It is away.'),
  ];
  const indexes = new LocaleIndexes();
  const locales = ['en', 'de', 'sv', ...Array.from({ length: 40 }, (_, at) => `${at % 2 ? 'de' : 'sv'}-${100 + at}`)];
  for (const [at, locale] of [...locales, ...locales].entries()) {
    const state = states[Number(at % 3 === 2)];
    expect(indexes.in(locale).index(state)).toEqual(new LocaleIndex(locale).index(state));
  }
  const idsIn = (locale) =>
    indexes
      .in(locale)
      .index(states[0])
      .map(({ id }) => id)
      .join('');
  expect(['en', 'de', 'sv'].map(idsIn)).toEqual(['bcda', 'abcd', 'cdab']);
});
