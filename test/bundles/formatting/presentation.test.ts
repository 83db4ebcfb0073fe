import fc from 'fast-check';
import { present } from '../../../bundles/formatting/presentation/present.js';

const elements = (settings) =>
  Object.entries(settings)
    .map(([name, value]) => `<${name}>${value}</${name}>`)
    .join('');
const list = (name, values) => values.map((value) => elements({ [name]: value })).join('');

function show(datatype, value, { locale = 'en-US', zone = 'UTC', constraints = '', ...settings } = {}) {
  const format = elements({ datatype, presentation: elements(settings), constraints });
  return present(value, `<format>${format}</format>`, locale, zone);
}

const matching = (patterns, refs, more = '') => ({
  constraints: `<patterns>${list('pattern', patterns)}</patterns>${more}`,
  patternrefs: list('patternref', refs),
});
const brackets = '<prefix>(</prefix><suffix>)</suffix>';
const evening = '2021-07-04T22:05:09.25Z';

test.each([
  ['int', '-2,147,483,648', {}, '-2,147,483,648'],
  ['integer', '12345678', { locale: 'en-IN' }, '1,23,45,678'],
  ['integer', '-1234', { locale: 'sv-SE' }, '−1\u00a0234'],
  ['integer', '-4321', { pad: 6 }, '-004321'],
  ['integer', '4321', { pad: 7, padcharacter: ' ', groupingseparator: "'" }, "  4'321"],
  ['float', '0.1000', {}, '0.1'],
  ['float', '1.5e-7', {}, '0.00000015'],
  ['float', '12345678901234567890.125', { fractiondigits: 2 }, '12,345,678,901,234,567,890.12'],
  ['float', '-2.5', { fractiondigits: 0, round: 'up' }, '-3'],
  ['float', '-2.5', { fractiondigits: 0, round: 'half_down' }, '-2'],
  ['float', '-2.1', { fractiondigits: 0, round: 'floor' }, '-3'],
  ['float', '-2.9', { fractiondigits: 0, round: 'ceiling' }, '-2'],
  ['float', '-0.001', { fractiondigits: 2, negativeindicator: brackets }, '0.00'],
  ['float', '987.9', { significantdigits: 2 }, '980'],
  ['float', '987.9', { significantdigits: 2, round: 'up' }, '990'],
  ['float', '1.5', { significantdigits: 6, fractiondigits: 4 }, '1.5'],
  ['currency', '-7.005', { negativeindicator: brackets, pad: 6 }, '($007.00)'],
  ['currency', '-1234', { locale: 'de-DE' }, '-1.234,00\u00a0€'],
  ['currency', '1234', { locale: 'de-DE', currencylocale: 'en_GB' }, '1.234,00\u00a0£'],
  ['currency', '5', { currencylocale: 'sv' }, 'kr\u00a05.00'],
  ['currency', '5', { locale: 'de-DE', showcurrency: 'off' }, '5,00'],
  ['currency', '-1234.5', { pattern: '¤#,##0.00;(¤0)' }, '($1,234.50)'],
  ['currency', '5', { pattern: '0.00 ¤', showcurrency: 'off' }, '5.00'],
  ['float', '0.125', { pattern: "0% 'o''clock;#'" }, "12% o'clock;#"],
  ['float', '0.5', { pattern: '#.00' }, '.50'],
  ['float', '0.5', { pattern: '#.##' }, '0.5'],
  ['float', '1234567', { pattern: '#,##,##0' }, '12,34,567'],
  ['float', '1234.5', { pattern: '0', fractiondigits: 2, groupingseparator: '_' }, '1_234.50'],
  ['float', '0.009996', { pattern: '0.00E00' }, '1.00E-02'],
  ['float', '12345', { pattern: '##0.##E0' }, '12.3E3'],
  ['float', '12345', { pattern: '00.0E0' }, '12.3E3'],
  ['date', '2021-07-04', { style: 'full', zone: 'Pacific/Honolulu' }, 'Sunday, July 4, 2021'],
  ['date', '0050-02-01', { style: 'short' }, '0050-02-01'],
  ['date', '2021-07-04', { style: 'long', locale: 'de-DE' }, '4. Juli 2021'],
  ['date', '2021-07-04', { style: 'numeric', locale: 'de-DE' }, '20210704'],
  ['date', '2021-07-04', { style: 'long', locale: 'ja-JP', calendar: 'japanese' }, '令和3年7月4日'],
  ['date', '2021-07-04', { pattern: 'y', locale: 'th-TH' }, '2021'],
  ['date', '2021-07-04', { pattern: 'd MMMM', locale: 'ru' }, '4 июля'],
  ['date', '2020-12-31', { pattern: "D e EEE ''yy G" }, "366 4 Thu '20 AD"],
  ['date_time', evening, { style: 'long', zone: 'America/New_York' }, 'July 4, 2021 6:05:09 PM EDT'],
  ['date_time', evening, { pattern: 'D HH:mm:ss.SSS Z', zone: 'Asia/Kolkata' }, '186 03:35:09.250 +0530'],
  ['date_time', evening, { locale: 'de-DE', zone: 'Europe/Berlin' }, '05.07.2021, 00:05:09'],
  ['date_time', '2021-07-04T22:05', { style: 'numeric', zone: 'Europe/Berlin' }, '20210705 0.05'],
  ['time', '00:07', { style: 'long', zone: 'America/New_York' }, '12:07:00 AM EST'],
  ['time', '09:07', { locale: 'de-DE', zone: 'Australia/Sydney' }, '09:07:00'],
  ['time', '12:00:00+02:00', {}, '10:00:00 AM'],
  ['year', '2019', { calendar: 'japanese', pattern: 'G y' }, 'Reiwa 1'],
  ['year', '2019-04-30', { calendar: 'japanese', pattern: 'G y' }, 'Heisei 31'],
  ['year', '1999', { style: 'full' }, '1999 AD'],
  ['month', '2', { style: 'long', locale: 'fr', casetype: 'title' }, 'Février'],
  ['day_of_week', '7', { style: 'long' }, 'Sunday'],
  ['day_of_month', '2021-07-04', {}, '4'],
  ['string', "o'neil (mcCoy) élan", { casetype: 'title' }, "O'neil (McCoy) Élan"],
  ['string', 'istanbul', { casetype: 'upper', locale: 'tr' }, 'İSTANBUL'],
  ['string', 'AB12', matching(['ab', '([a-z]+)(x)?(\\d+)'], ['$0']), 'AB12'],
  ['string', 'AB12', matching(['(ab)', '([a-z]+)(x)?(\\d+)'], ['$1', '$3$2-$10']), '12-AB0'],
  ['void', ' 1,5 ', { pad: 9 }, ' 1,5 '],
  ['currency', '', {}, ''],
])('the %s %j with %j is shown as %j', (type, value, settings, display) => {
  expect(show(type, value, settings).display).toBe(display);
});

test('the data is the plain value, in UTC for a date_time, unless the format is kept', () => {
  expect(show('currency', '1,234.567')).toEqual({ display: '$1,234.57', data: '1234.567' });
  expect(show('currency', '1234', { keepformatindata: 'on' }).data).toBe('$1,234.00');
  expect(show('date_time', '2021-01-01T00:30:00.5+01:00').data).toBe('2020-12-31T23:30:00.5Z');
});

test.each([
  ['money', '1', {}, /<datatype> is "money"/],
  ['float', '1', { colour: 'red' }, /<colour>, which is unknown/],
  ['float', '', { round: 'sideways' }, /<round> is "sideways"/],
  ['integer', '1', { fractiondigits: 2 }, /<fractiondigits> does not apply to the type integer/],
  ['integer', '1', { padcharacter: 'Z' }, /<padcharacter> is "Z"/],
  ['integer', '1', { pad: 1e9 }, /<pad>.*0 to 1000/],
  ['integer', '2147483648', {}, /range/],
  ['integer', '1.5', {}, /whole number/],
  ['float', '1,5', {}, /"1,5" does not fit/],
  ['float', '1.8e308', {}, /range/],
  ['float', '1e-400', {}, /range/],
  ['float', '1', { decimalseparator: ',' }, /both ","/],
  ['float', '1', { negativeindicator: '-' }, /<negativeindicator>/],
  ['float', '1', { pattern: '0.0@' }, /symbol @/],
  ['float', '1', { pattern: '0#.#0' }, /wrong order/],
  ['float', '1', { pattern: "0 'x" }, /never ends/],
  ['float', '1', { pattern: '0;0;0' }, /more than two/],
  ['currency', '1', { locale: 'es-419' }, /no currency/],
  ['date', '2023-02-29', {}, /does not fit the type date/],
  ['date', '01/02/2024', {}, /ISO 8601/],
  ['date', '2024-01-02', { pattern: 'QQ' }, /symbol "QQ"/],
  ['time', '25:00', {}, /does not fit the type time/],
  ['time', '10:00', { zone: 'Mars/Base' }, /timeZone "Mars\/Base"/],
  ['month', '13', {}, /1 to 12/],
  ['month', '3', { pattern: 'MMM y' }, /does not give/],
  ['day_of_week', '0', {}, /Monday/],
  ['string', 'AB', matching(['ab'], [], '<casesensitive>on</casesensitive>'), /matches none/],
  ['string', 'a', matching(['a', 'b', 'c'], ['x', 'y']), /2 <patternrefs> for 3/],
  ['string', 'a', matching(['(a)'], ['$2']), /uses \$2/],
  ['string', 'aa', matching(['(a)\\1'], []), /backreferences/],
])('the %s %j with %j is refused', (type, value, settings, message) => {
  expect(() => show(type, value, settings)).toThrow(
    expect.objectContaining({ code: 'INVALID_INPUT', message: expect.stringMatching(message) }),
  );
});

test('a format that is not one well-formed element is refused', () => {
  expect(() => present('1', '<format>\n<pad></format>', 'en-US', 'UTC')).toThrow(/well-formed XML at line 2/);
  expect(() => present('1', '<!DOCTYPE format><format/>', 'en-US', 'UTC')).toThrow(/DOCTYPE/);
  expect(() => present('1', '<presentation/>', 'en-US', 'UTC')).toThrow(/whole <format>/);
});

test('expressions that would stall a backtracking engine, or a linear one, end in an answer', () => {
  expect(() => show('string', `${'a'.repeat(500)}!`, matching(['(a+)+'], []))).toThrow(/matches none/);
  expect(() => show('string', 'a'.repeat(30_000), matching(['(.*){1000}'], []))).toThrow(/too large/);
  const wide = `[${'B-𞤀'.repeat(240)}]`;
  expect(() => show('string', 'a', matching(Array(100).fill(wide), []))).toThrow(/took more than/);
});

test('amounts agree with Intl in locales of every shape', () => {
  const currencies = { 'en-IN': 'INR', 'fr-FR': 'EUR', 'de-CH': 'CHF', 'de-AT': 'EUR', 'pt-BR': 'BRL', 'sv-SE': 'SEK' };
  const agrees = fc.property(fc.constantFrom(...Object.keys(currencies)), fc.nat(), (locale, thousandths) => {
    const value = String(thousandths / 1000);
    const options = { style: 'currency', currency: currencies[locale], roundingMode: 'halfEven' };
    expect(show('currency', value, { locale }).display).toBe(new Intl.NumberFormat(locale, options).format(value));
  });
  fc.assert(agrees, { seed: 7 });
});
