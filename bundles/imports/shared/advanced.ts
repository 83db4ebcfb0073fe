import type { IServiceBinding, IServiceParameter } from 'plugbay/sdk';

/** A form of this many inputs can be taken in at a glance. */
const MOST_SHOWN = 10;
/** What steers the protocol, rather than saying what the call is about. */
const TECHNICAL =
  /^(?:headers?\.|x-|if-|idempotency|expand$|pretty$|dry_?run$|field_?(?:manager|validation)$|metadata$)|additionalProperties_*$/i;

const folded = new WeakMap<IServiceParameter, IServiceParameter>();

/** No document says what is used most. Authors tend to put that first, and at the top level. An object's name comes before its other fields. */
const rarityOf = ({ id }: IServiceParameter): number =>
  (TECHNICAL.test(id) ? 10 : 0) + id.split('.').length - (/\.(?:name|title)$/.test(id) ? 0.5 : 0);

function fold(inputs: readonly IServiceParameter[]): readonly IServiceParameter[] {
  const open = inputs.filter(({ mandatory, advanced }) => !mandatory && !advanced);
  const room = Math.max(0, MOST_SHOWN - inputs.filter(({ mandatory }) => mandatory).length);
  const rare = new Set(open.length > room ? open.toSorted((a, b) => rarityOf(a) - rarityOf(b)).slice(room) : []);
  return inputs.map((input) => {
    if (input.parameters.length > 0)
      return { ...input, advanced: input.advanced || rare.has(input), parameters: fold(input.parameters) };
    if (!rare.has(input)) return input;
    // Services that share an input go on sharing it, so the host keeps it once.
    if (!folded.has(input)) folded.set(input, { ...input, advanced: true });
    return folded.get(input) as IServiceParameter;
  });
}

/** Marks as `advanced` the optional inputs past the ten that are most likely to be used. */
export const withRareInputsFolded = (inbound: IServiceBinding): IServiceBinding => ({
  ...inbound,
  parameters: fold(inbound.parameters),
});
