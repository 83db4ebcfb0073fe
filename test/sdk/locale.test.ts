import { foldForSearch, localize } from '../../sdk/locale.js';

const TEXTS = { it: 'any', 'fr-CA': 'region', fr: 'language', de_AT: 'other region', 'en-US': 'default' };

test.each([
  ['FR_ca', 'en', 'region'],
  ['fr-BE', 'en', 'language'],
  ['de-CH', 'en', 'other region'],
  ['ja', 'en_us', 'default'],
  ['ja', 'ko', 'any'],
])('%s with the default %s finds the text for "%s"', (locale, defaultLocale, text) => {
  expect(localize(TEXTS, locale, defaultLocale)).toBe(text);
});

test('no texts give an empty one', () => expect(localize({}, 'en')).toBe(''));

test('a search ignores case and accents', () =>
  expect(foldForSearch('Währung Straße')).toBe(foldForSearch('wahrung STRASSE')));
