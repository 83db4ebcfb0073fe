/**
 * One configured use of a bundle. What the configuration calls an instance is a setup with a name: it has components,
 * module state and a data folder of its own. A bundle with no instances has one setup, with no name. Plain data.
 */
export interface Setup {
  readonly name?: string;
  /** The bundle's settings as its code gets them, and as its descriptions do. */
  readonly settings: Readonly<Record<string, unknown>>;
  readonly texts: Readonly<Record<string, string>>;
  /** The names of those that are secret or have a secret column. */
  readonly secrets: readonly string[];
  /** The texts in them that are to be masked. */
  readonly secretTexts: readonly string[];
  /** By the name that the bundle uses: the connection that is meant. */
  readonly connections: Readonly<Record<string, string>>;
}

/** That of a bundle which has neither settings nor instances. */
export const PLAIN: Setup = Object.freeze({
  settings: Object.freeze({}),
  texts: {},
  secrets: [],
  secretTexts: [],
  connections: {},
});

export const connectionMeant = ({ connections }: Pick<Setup, 'connections'> = PLAIN, name: string): string =>
  Object.hasOwn(connections, name) ? (connections[name] as string) : name;
