import { InvalidInputError } from 'plugbay/sdk';
import { withFallback } from '../locales.js';
import { memo } from '../memo.js';

/** The regions that use a currency which is not named after them. */
const SHARED: Readonly<Record<string, string>> = {
  AUD: 'CC CX HM KI NF NR TV',
  CHF: 'LI',
  DKK: 'FO GL',
  EUR: 'AD AT AX BE BG BL CY DE EA EE ES EU FI FR GF GP GR HR IC IE IT LT LU LV MC ME MF MQ MT NL PM PT RE SI SK SM TF VA XK YT',
  GBP: 'GG GS IM JE TA',
  ILS: 'PS',
  MAD: 'EH',
  NOK: 'BV SJ',
  NZD: 'CK NU PN TK',
  SHP: 'AC',
  USD: 'AS BQ DG EC FM GU IO MH MP PR PW SV TC TL UM VG VI',
  XAF: 'CF CG CM GA GQ TD',
  XCD: 'AG AI DM GD KN LC MS VC',
  XCG: 'CW SX',
  XOF: 'BF BJ CI GW ML NE SN TG',
  XPF: 'NC PF WF',
};

/** The other ISO 4217 codes in use. Each starts with its region. */
const NATIONAL = `AED AFN ALL AMD AOA ARS AUD AWG AZN BAM BBD BDT BHD BIF BMD BND BOB BRL BSD BTN BWP BYN BZD CAD CDF CHF
  CLP CNY COP CRC CUP CVE CZK DJF DKK DOP DZD EGP ERN ETB FJD FKP GBP GEL GHS GIP GMD GNF GTQ GYD HKD HNL HTG HUF IDR ILS
  INR IQD IRR ISK JMD JOD JPY KES KGS KHR KMF KPW KRW KWD KYD KZT LAK LBP LKR LRD LSL LYD MAD MDL MGA MKD MMK MNT MOP MRU
  MUR MVR MWK MXN MYR MZN NAD NGN NIO NOK NPR NZD OMR PAB PEN PGK PHP PKR PLN PYG QAR RON RSD RUB RWF SAR SBD SCR SDG SEK
  SGD SHP SLE SOS SRD SSP STN SYP SZL THB TJS TMT TND TOP TRY TTD TWD TZS UAH UGX USD UYU UZS VES VND VUV WST YER ZAR ZMW
  ZWG`;

/** The symbol of a locale's currency, as that locale writes it. */
export const currencySymbol = memo((locale: string): string => {
  const region = new Intl.Locale(locale).maximize().region ?? 'none';
  const currency =
    Object.keys(SHARED).find((code) => SHARED[code]?.split(' ').includes(region)) ??
    NATIONAL.split(/\s+/).find((code) => code.startsWith(region));
  if (currency === undefined) {
    throw new InvalidInputError(`The locale ${locale} has no currency. Set <currencylocale> to one such as en-US.`);
  }
  const parts = new Intl.NumberFormat(withFallback(locale), { style: 'currency', currency }).formatToParts(1);
  return parts.find(({ type }) => type === 'currency')?.value ?? currency;
});
