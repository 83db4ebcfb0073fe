import type { IServiceDescription } from '../../../sdk/index.js';

/** A description, and where the catalog got it. */
export interface CatalogEntry {
  readonly description: IServiceDescription;
  /** The group that it asks for, which may not exist. */
  readonly groupId: string;
  /** Its file, or the component that gave it. */
  readonly origin: string;
  readonly bundle?: string;
  /** The location of the loose file that it was made from. */
  readonly file?: string;
  readonly coded?: boolean;
  /** Why the bundle that registered it says that it cannot be called. */
  readonly unavailable?: string;
  /** What takes its place while its connection is not configured. */
  readonly unconnected?: { readonly connection: string; readonly entry: CatalogEntry };
}
