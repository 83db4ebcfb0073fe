/** A whole number with its bounds, or a flag. One with no `fallback` must be given. */
type Rule = { readonly least: number; readonly most?: number; readonly fallback?: number } | { readonly flag: boolean };
type Values<Rules> = { readonly [Name in keyof Rules]: Rules[Name] extends { flag: boolean } ? boolean : number };

/** The longest delay that a timer can hold. */
export const LONGEST_MS = 2 ** 31 - 1;

/** A function that reads a policy's settings by `rules`, or throws with the cause. It reads each object once. */
export function settingsReader<const Rules extends Record<string, Rule>>(
  rules: Rules,
  example: string,
): (given: unknown) => Values<Rules> {
  const known = new WeakMap<object, Values<Rules>>();
  const refuse = (cause: string): never => {
    throw new Error(`${cause}. Write them as in ${example}.`);
  };
  const read = (name: string, rule: Rule, value: unknown): number | boolean => {
    // A value from the environment arrives as text.
    const text = typeof value === 'string' ? value : JSON.stringify(value);
    if ('flag' in rule) {
      return value === undefined
        ? rule.flag
        : /^(true|false)$/.test(text)
          ? text === 'true'
          : refuse(`"${name}" must be true or false`);
    }
    if (value === undefined) return rule.fallback ?? refuse(`"${name}" is missing`);
    const { least, most = Number.MAX_SAFE_INTEGER } = rule;
    if (/^\d+$/.test(text) && Number(text) >= least && Number(text) <= most) return Number(text);
    return refuse(
      `"${name}" must be a whole number, ${rule.most === undefined ? `${least} or more` : `from ${least} to ${most}`}`,
    );
  };
  return (given) => {
    if (typeof given !== 'object' || given === null || Array.isArray(given)) return refuse('they are not an object');
    let values = known.get(given);
    if (values) return values;
    const stray = Object.keys(given).find((name) => !Object.hasOwn(rules, name));
    if (stray !== undefined) refuse(`"${stray}" is not one of ${Object.keys(rules).join(', ')}`);
    const entries = Object.entries(rules).map(([name, rule]) => [
      name,
      read(name, rule, (given as Record<string, unknown>)[name]),
    ]);
    known.set(given, (values = Object.fromEntries(entries) as Values<Rules>));
    return values;
  };
}
