import { InvalidInputError } from 'plugbay/sdk';
import { quoted } from '../inputs.js';
import { withFallback } from '../locales.js';
import { memo } from '../memo.js';

/** Gregorian, in UTC and with the digits 0-9, unless `options` say otherwise. */
export const dateFormat = memo(
  (locale: string, options: Intl.DateTimeFormatOptions) =>
    new Intl.DateTimeFormat(withFallback(locale), {
      calendar: 'gregory',
      numberingSystem: 'latn',
      timeZone: 'UTC',
      ...options,
    }),
);

export function partOf(format: Intl.DateTimeFormat, time: number, type: Intl.DateTimeFormatPartTypes): string {
  return format.formatToParts(time).find((part) => part.type === type)?.value ?? '';
}

/** Reads `+01:00`, `-0530` or `+01` from the text, as milliseconds. Without one it is zero. */
export function offsetIn(text: string): number {
  const [, sign, hours = 0, minutes = 0, seconds = 0] = /([+-])(\d\d):?(\d\d)?:?(\d\d)?/.exec(text) ?? [];
  return (sign === '-' ? -1000 : 1000) * (Number(hours) * 3600 + Number(minutes) * 60 + Number(seconds));
}

/** How many milliseconds the zone's clocks are ahead of UTC. */
export function offsetAt(time: number, timeZone: string): number {
  return offsetIn(partOf(dateFormat('en-US', { timeZone, timeZoneName: 'longOffset' }), time, 'timeZoneName'));
}

/** The start of a day this year on which the zone keeps standard time, for a time that comes with no date. */
export function standardDay(timeZone: string): number {
  const year = new Date().getUTCFullYear();
  const [january, july] = [Date.UTC(year, 0, 15), Date.UTC(year, 6, 15)];
  return offsetAt(january, timeZone) <= offsetAt(july, timeZone) ? january : july;
}

export function checkTimeZone(timeZone: string): void {
  try {
    dateFormat('en-US', { timeZone, timeZoneName: 'longOffset' });
  } catch {
    throw new InvalidInputError(
      `The timeZone ${quoted(timeZone)} is unknown. Give one such as Europe/Stockholm or UTC.`,
    );
  }
}
