// Node 20 has the property, and later versions the method.
type ZonedLocale = Intl.Locale & { timeZones?: string[]; getTimeZones?(): string[] | undefined };

const LETTERS = [...'ABCDEFGHIJKLMNOPQRSTUVWXYZ'];

/** Country codes by region, from Node's own data: France is in Europe because it has the time zone Europe/Paris. */
export function readRegions(): Map<string, Set<string>> {
  const regions = new Map<string, Set<string>>();
  for (const code of LETTERS.flatMap((first) => LETTERS.map((second) => first + second))) {
    const locale: ZonedLocale = new Intl.Locale(`und-${code}`);
    // A former code, such as DD, reads as its successor.
    if (locale.region !== code) continue;
    for (const zone of locale.getTimeZones?.() ?? locale.timeZones ?? []) {
      const region = zone.slice(0, zone.indexOf('/'));
      regions.set(region, (regions.get(region) ?? new Set<string>()).add(code));
    }
  }
  return regions;
}

// The time zones do not tell the two Americas apart.
const SOUTH_AMERICA = 'AR BO BR CL CO EC FK GF GY PE PY SR UY VE'.split(' ');

/** Those regions, and the three more that Leap's example names. */
export function readLeapRegions(): Map<string, Set<string>> {
  const regions = readRegions();
  const codesIn = (...names: string[]): string[] => names.flatMap((name) => [...(regions.get(name) ?? [])]);
  const america = codesIn('America');
  return regions
    .set('America, North', new Set(america.filter((code) => !SOUTH_AMERICA.includes(code))))
    .set('America, South', new Set(SOUTH_AMERICA))
    .set('Oceania', new Set(codesIn('Australia', 'Pacific').filter((code) => !america.includes(code))));
}
