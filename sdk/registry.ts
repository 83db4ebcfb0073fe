import type { IServiceDescription, LocalizedText } from './description.js';
import type { SourceError } from './source-error.js';

/** Services that belong together, such as those that one file makes. */
export interface DescriptionSet {
  /** The group that lists them; `general` unless given. Without a name, it joins a group that another provides. */
  readonly group?: { readonly id: string; readonly name?: string | LocalizedText };
  readonly descriptions: readonly IServiceDescription[];
  /** Why these services cannot be called for now, with the remedy: one text for all, or one for each id. */
  readonly unavailable?: string | Readonly<Record<string, string>>;
  /**
   * The ids of the services that these call: one list for all, or one for each id. They go live together, and an edit
   * that takes one away is held back.
   */
  readonly uses?: readonly string[] | Readonly<Record<string, readonly string[]>>;
  /**
   * By service id: the address to use while the connection that its mapping reads is not configured. Meanwhile the
   * service is `adminOnly`, and has no credentials.
   */
  readonly defaultUrls?: Readonly<Record<string, string>>;
  /** What was left out and why. Operators see each under `problems`. */
  readonly problems?: readonly (string | SourceError)[];
}

/**
 * Provided by the host: puts descriptions that code has made into the catalog's index, beside those from files.
 * Each component has keys of its own, and its descriptions are listed for as long as it runs. What it sets while it
 * activates goes live in the same step as the component, so an update leaves no gap.
 */
export interface IServiceDescriptionRegistry {
  /** Replaces all that `key` had, in one step. It rejects, and changes nothing, if the host would hold that back. */
  set(key: string, descriptions: DescriptionSet): Promise<void>;
  delete(key: string): Promise<void>;
  /** For a reader: what its far side says has changed, so the file at a location, or those that use a connection, are read again. */
  readAgain(files: { readonly location: string } | { readonly connection: string }): Promise<void>;
  /** For a reader: what it has given to `said` for the file at a location is asked again now, at most once a second. */
  askAgain(files: { readonly location: string }): Promise<void>;
}
