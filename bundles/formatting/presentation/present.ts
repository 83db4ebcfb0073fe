import { withFallback } from '../locales.js';
import { datePresenter } from './dates.js';
import { numberPresenter } from './numbers.js';
import type { Presented } from './presenter.js';
import { isNumberType, readFormat, type Settings } from './settings.js';
import { stringPresenter } from './strings.js';

/** A letter that follows no part of a word. An apostrophe inside a word does not end it. */
const FIRST_LETTER = /(?<![\p{L}\p{M}\p{N}]['’]?)\p{L}/gu;

function withCase(text: string, casetype: Settings['casetype'], locale: string): string {
  const upper = (part: string): string => part.toLocaleUpperCase(withFallback(locale));
  if (casetype === 'upper') return upper(text);
  if (casetype === 'lower') return text.toLocaleLowerCase(withFallback(locale));
  return casetype === 'title' ? text.replace(FIRST_LETTER, upper) : text;
}

/** Formats a value as the XFDL `<format>` element in `xml` says. */
export function present(value: string, xml: string, locale: string, timeZone: string): Presented {
  const { type, settings, expressions } = readFormat(xml);
  if (type === 'void') return { display: value, data: value };
  const presenter =
    type === 'string'
      ? stringPresenter(expressions, settings)
      : isNumberType(type)
        ? numberPresenter(type, settings, locale)
        : datePresenter(type, settings, locale, timeZone);

  const input = type === 'string' ? value : value.trim();
  if (input === '') return { display: '', data: '' };
  const presented = presenter(input);
  const display = withCase(presented.display, settings.casetype, locale);
  return { display, data: settings.keepformatindata ? display : presented.data };
}
