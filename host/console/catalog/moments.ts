const MOMENT = /^(\d{4}-\d\d-\d\dT\d\d:\d\d(?::\d\d(?:\.\d{1,3})?)?)(Z|[+-]\d\d:\d\d)?$/;
/** The offsets in use that are no whole hours, in minutes. */
const ODD_OFFSETS = [-570, -210, -150, 210, 270, 330, 345, 390, 525, 570, 630, 765, 825];

function offsetText(minutes: number): string {
  const [hours, rest] = [Math.abs(minutes) / 60, Math.abs(minutes) % 60].map((each) =>
    String(Math.floor(each)).padStart(2, '0'),
  );
  return `${minutes < 0 ? '-' : '+'}${hours}:${rest}`;
}

export const OFFSETS = [...Array.from({ length: 27 }, (_, at) => (at - 12) * 60), ...ODD_OFFSETS]
  .sort((a, b) => a - b)
  .map(offsetText);

/** The user's own offset at a local time, which differs between summer and winter. */
export const ownOffset = (local: string): string =>
  offsetText(-(local ? new Date(local) : new Date()).getTimezoneOffset());

/** Nothing for a text that a browser's field could not show. `offset` is empty if it names no zone. */
export function partsOf(text: string): { local: string; offset: string } | undefined {
  const [, local, offset = ''] = MOMENT.exec(text) ?? [];
  if (local === undefined || !exists(local)) return undefined;
  return { local, offset: offset === 'Z' ? '+00:00' : offset };
}

/** `Date` takes 30 February for a day in March. */
export function exists(local: string): boolean {
  const date = new Date(`${local}Z`);
  return !Number.isNaN(date.getTime()) && date.toISOString().startsWith(local.slice(0, 16));
}

/** A date and time as it is sent. Browsers leave out seconds that are zero, and most servers want them. */
export function momentToSend(text: string, needsZone = false): string {
  const parts = partsOf(text);
  if (!parts) return text;
  const { local, offset } = parts;
  const zone = text.slice(local.length) || (needsZone ? ownOffset(local) : offset);
  return `${local}${local.length === 16 ? ':00' : ''}${zone}`;
}
