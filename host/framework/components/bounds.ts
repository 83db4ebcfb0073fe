// What a confined bundle may be wired to. The layer above works the bounds out; the planner only obeys them.

/** Plain data. A bundle whose bounds change has its components renewed. */
export interface Bounds {
  /** Bundles of one party may use each other freely. */
  readonly party: string;
  /** The interfaces and packages that it may take from other parties. */
  readonly takes: readonly string[];
  /** Those that other parties may take from it. */
  readonly gives: readonly string[];
  /** The interfaces that it may not provide at all. */
  readonly barred: readonly string[];
  /** The keys under `components` that it may read. */
  readonly settings: readonly string[];
  /** Where the configuration would grant it more interfaces, for messages. */
  readonly grantedAt: string;
}

/** Why `taker` may not have what `giver` offers under this name, if it may not. Who has no bounds is trusted. */
export function whyApart(taker: Bounds | undefined, giver: Bounds | undefined, name = ''): string | undefined {
  if (taker?.party === giver?.party) return undefined;
  const lacking = taker?.takes.includes(name) === false ? taker : giver?.gives.includes(name) === false && giver;
  return lacking ? notGranted(lacking, name) : undefined;
}

export const notGranted = ({ grantedAt }: Bounds, name: string): string =>
  `A confined bundle needs a grant for that: add ${JSON.stringify(name)} to ${grantedAt}.`;
