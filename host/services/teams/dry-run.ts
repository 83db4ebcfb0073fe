import type { IServiceDescription } from '../../../sdk/index.js';
import type { Teams } from '../../config/teams.js';
import { fileKey } from '../../framework/changes/parts.js';
import type { Framework } from '../../framework/framework.js';
import type { Generation } from '../../framework/generations/generations.js';
import { ReferredFiles } from '../../framework/loose-files/referred-files.js';
import { LooseFiles } from '../../framework/loose-files/siblings.js';
import type { LooseFile } from '../../framework/sources/inventory.js';
import type { Catalog } from '../catalog/catalog.js';
import { claimsOf } from '../catalog/manifest-catalog.js';
import { shippedReaderFor } from '../catalog/shipped-installers.js';
import { readDescription } from '../descriptions/from-xml.js';
import { needsOf } from '../mapping/cache.js';
import { majorOf } from '../updates/callers.js';
import { declaredBy, offersOf } from '../updates/ownership.js';

/** The services of a bundle or file as they are live and as an upload declares them, found without running it. */
export interface Forecast {
  readonly before: readonly IServiceDescription[];
  readonly after: readonly IServiceDescription[];
  /** Its major version rises, which allows it to break callers. */
  readonly isMajor?: boolean;
  readonly warnings: readonly string[];
}

const NOT_COMPARED =
  'The services and names that only its code or its database can tell are checked when it is deployed.';

export const notTaken = (name: string): string =>
  `No installer takes ${name}. Deploy a description, an API document or a SQL file, or put this in a bundle.`;

export function forecastBundle(generation: Generation, running: Generation | undefined): Forecast {
  const servicesOf = (each: Generation): IServiceDescription[] =>
    declaredBy(each).entries.map(({ description }) => description);
  return {
    before: running ? servicesOf(running) : [],
    after: servicesOf(generation),
    isMajor: majorOf(generation.manifest.version.text) > majorOf(running?.manifest.version.text),
    warnings: generation.manifest.components.length > 0 ? [NOT_COMPARED] : [],
  };
}

/** Throws the cause if the file cannot be read, or names what its team does not own. */
export async function forecastFile(
  file: LooseFile,
  framework: Framework,
  catalog: Catalog,
  teams: Teams,
): Promise<Forecast> {
  const { location, name } = file;
  const bytes = await file.read();
  const reader = await shippedReaderFor(name);
  if (!framework.installers.isClaimed(name) || (await reader?.recognizes(name, bytes)) === false)
    throw new Error(notTaken(name));
  const readFile = new ReferredFiles(file, new LooseFiles(framework.inventory.files)).read;
  const read = await reader?.read({ location, name, bytes, siblings: {}, readFile });
  const isDescription = !reader && /\.xml$/i.test(name);
  const after = isDescription ? [readDescription(bytes, { location }).description] : read?.set?.descriptions;
  if (!after) return { before: [], after: [], warnings: [NOT_COMPARED] };
  if (isDescription) for (const description of after) needsOf(description);

  const subject = { kind: 'file', name: location } as const;
  const group = read?.set?.group && { id: read.set.group.id, name: {} };
  const why = teams.whyNot(
    teams.of(subject),
    claimsOf({ group, entries: after.map((description) => ({ description })) }),
  );
  if (why !== undefined) throw new Error(why);
  const live = offersOf([subject], framework.leases.snapshot, catalog).get(fileKey(location))?.entries ?? [];
  const warnings = (read?.warnings ?? []).map(({ message }) => message);
  return { before: live.map(({ description }) => description), after, warnings };
}
