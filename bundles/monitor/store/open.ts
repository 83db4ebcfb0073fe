import type { Database } from './database.js';
import { EmbeddedDatabase, type EmbeddedFiles } from './embedded.js';

/** A server's connection URL, or the way to the embedded store. */
export type StoreLocation = string | (() => EmbeddedFiles);

export async function openDatabase(place: StoreLocation): Promise<Database> {
  if (typeof place !== 'string') return EmbeddedDatabase.open(place());
  const { ServerDatabase } = await import('./server.js');
  return new ServerDatabase(place);
}
