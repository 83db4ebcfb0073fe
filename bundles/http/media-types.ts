import { MIMEType } from 'node:util';

const TEXT =
  /^text\/|[/+](?:json|xml|(?:x-)?(?:yaml|ndjson|javascript)|jsonl|json-seq|graphql|sql|jwt|x-www-form-urlencoded)$/;

/** A `Content-Type`, if it can be read. */
export function mediaTypeOf(contentType: string): MIMEType | undefined {
  try {
    return contentType === '' ? undefined : new MIMEType(contentType);
  } catch {
    return undefined;
  }
}

export function isTextType(contentType: string): boolean {
  const type = mediaTypeOf(contentType);
  return type !== undefined && TEXT.test(type.essence);
}
