import { DEFAULT_LOCALE } from '../locales.js';
import { compileDatePattern, type DateContext } from './date-pattern.js';
import { readMoment, type Moment } from './moments.js';
import type { Presenter } from './presenter.js';
import type { DateType, Settings } from './settings.js';
import { checkTimeZone, dateFormat } from './zones.js';

type Style = NonNullable<Settings['style']>;

const STYLES: Readonly<Record<Exclude<DateType, 'date_time'>, Readonly<Record<Style, string>>>> = {
  date: {
    numeric: 'yyyyMMdd',
    short: 'yyyy-MM-dd',
    medium: 'd MMM yyyy',
    long: 'MMMM d, yyyy',
    full: 'EEEE, MMMM d, yyyy',
  },
  time: { numeric: 'H.mm', short: 'h:mm a', medium: 'h:mm:ss a', long: 'h:mm:ss a z', full: 'h:mm:ss a z' },
  year: { numeric: 'yyyy', short: 'yy', medium: 'yyyy', long: 'yyyy', full: 'yyyy G' },
  month: { numeric: 'M', short: 'M', medium: 'MMM', long: 'MMMM', full: 'MMMM' },
  day_of_week: { numeric: 'e', short: 'e', medium: 'EEE', long: 'EEEE', full: 'EEEE' },
  day_of_month: { numeric: 'd', short: 'd', medium: 'd', long: 'd', full: 'd' },
};

function inStyle(type: DateType, style: Style, context: DateContext): (moment: Moment) => string {
  const { locale, calendar, timeZone } = context;
  if (locale === DEFAULT_LOCALE || style === 'numeric' || !['date', 'time', 'date_time'].includes(type)) {
    const pattern = type === 'date_time' ? `${STYLES.date[style]} ${STYLES.time[style]}` : STYLES[type][style];
    return compileDatePattern(pattern, context);
  }
  if (type === 'date') return ({ wall }) => dateFormat(locale, { calendar, dateStyle: style }).format(wall);
  const dateStyle = type === 'date_time' ? style : undefined;
  return ({ instant }) => dateFormat(locale, { calendar, timeZone, dateStyle, timeStyle: style }).format(instant);
}

export function datePresenter(type: DateType, settings: Settings, locale: string, timeZone: string): Presenter {
  checkTimeZone(timeZone);
  const context: DateContext = {
    locale,
    timeZone,
    calendar: settings.calendar === 'japanese' ? 'japanese' : 'gregory',
  };
  const write = settings.pattern
    ? compileDatePattern(settings.pattern, context)
    : inStyle(type, settings.style ?? 'medium', context);
  return (text) => {
    const moment = readMoment(type, text, timeZone);
    return { display: write(moment), data: moment.data };
  };
}
