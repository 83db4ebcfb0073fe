import type { CatalogEntry } from '../../services/catalog/entry.js';
import { generateDescription, type ServiceSketch } from './generate.js';
import type { SampleInputs } from './sample-fields.js';
import { assertStaysHome } from '../saving/connections.js';
import { readDescription } from '../../services/descriptions/from-xml.js';
import { GENERAL, plainParameter } from '../../services/descriptions/model.js';

/** A generated description that is not in the catalog. */
export interface Draft {
  readonly xml: string;
  readonly notes: readonly string[];
  readonly sampleInputs?: SampleInputs;
  readonly sampleTypes?: Readonly<Record<string, string>>;
  /** The name of its file. An id has no separator and no leading dot, so this is never a path. */
  readonly fileName: string;
  readonly entry: CatalogEntry;
}

/** The HTTP transport's name for the body of an answer. */
export const ANSWER = 'response-entity';

/** Drafts come only from sketches, which cannot name a secret, or a host that the caller chooses. Their connection has been checked. */
export function draftOf(sketch: ServiceSketch): Draft {
  const { xml, ...ofSamples } = generateDescription(sketch);
  const { description } = readDescription(xml, { location: `${sketch.id.trim()}.xml` });
  if (sketch.connection) assertStaysHome(description);
  const fileName = `${description.id}.xml`;
  // `coded` keeps the catalog from remembering it.
  return {
    xml,
    ...ofSamples,
    fileName,
    entry: { description, groupId: GENERAL, origin: fileName, coded: true },
  };
}

/** The same request, with the unmapped body of the answer as its one output. */
export function withRawAnswer(entry: CatalogEntry): CatalogEntry {
  const answer = plainParameter(ANSWER, 'STRING');
  return { ...entry, description: { ...entry.description, outbound: { parameters: [answer] } } };
}
