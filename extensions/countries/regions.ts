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
