import { objectOf, type JsonObject } from './document.js';
import type { Schemas } from './schemas.js';

export type BodyKind = 'json' | 'form' | 'multipart' | 'text' | 'binary';

/** One of the forms that a body may take. */
export interface Content {
  readonly mediaType: string;
  readonly kind: BodyKind;
  readonly schema: unknown;
  readonly encoding: JsonObject;
}

export const isExact = (mediaType: string): boolean => /^[\w.+-]+\/[\w.+-]+\s*(?:;[ -~]*)?$/.test(mediaType);

/** Whether a schema stands for bytes as they are, and not for their base64. */
export function isFile({ type, format, contentMediaType, contentEncoding }: JsonObject): boolean {
  if (type === 'file' || format === 'binary' || format === 'file') return true;
  return contentMediaType !== undefined && contentEncoding === undefined;
}

const TEXT =
  /^text\/|[/+](?:xml|yaml|x-yaml|javascript|graphql|sql|jwt|x-ndjson|ndjson|jsonl|json-seq|x-www-form-urlencoded)$/;

function kindOf(mediaType: string, schema: unknown, schemas: Schemas): BodyKind {
  const essence = mediaType.split(';', 1)[0]?.trim().toLowerCase() ?? '';
  if (isFile(schemas.keywordsOf(schema))) return 'binary';
  if (/[/+]json$/.test(essence)) return 'json';
  if (essence === 'application/x-www-form-urlencoded') return 'form';
  if (essence.startsWith('multipart/')) return 'multipart';
  if (TEXT.test(essence)) return 'text';
  if (isExact(mediaType) || /^(?:image|audio|video)\//.test(essence)) return 'binary';
  // Spring writes */* for whatever a method returns.
  const { kind, facts } = schemas.shapeOf(schema);
  if (facts.type === 'BINARY') return 'binary';
  return schema === undefined || (kind === 'value' && facts.type === 'STRING') ? 'text' : 'json';
}

/** Reads a `content` map. Plain JSON comes first, then the other exact types, and otherwise the order is kept. */
export function contentsOf(content: unknown, schemas: Schemas): Content[] {
  const rank = (mediaType: string): number =>
    /^application\/json\b(?![-+])/i.test(mediaType) ? 0 : isExact(mediaType) ? 1 : 2;
  return Object.entries(objectOf(content))
    .map(([written, value]) => {
      const { schema, encoding } = schemas.resolve(value);
      const mediaType = written.trim();
      return { mediaType, schema, encoding: objectOf(encoding), kind: kindOf(mediaType, schema, schemas) };
    })
    .sort((a, b) => rank(a.mediaType) - rank(b.mediaType));
}

/** The first content of the first kind that there is. */
export const preferred = (contents: readonly Content[], kinds: readonly BodyKind[]): Content | undefined =>
  kinds.map((kind) => contents.find((content) => content.kind === kind)).find(Boolean);
