import { createHash } from 'node:crypto';
import type { FastifyReply } from 'fastify';
import { LRUCache } from 'lru-cache';
import pLimit from 'p-limit';
import { identityOf } from '../../framework/index.js';
import type { OpenApiFacts } from './openapi.js';

/** A document of more services waits its turn, so that many callers cannot fill the memory with halves. */
const FEW_SERVICES = 200;

/** Equal for facts that give the same document, within this process. */
function keyOf({ listing: { services, warnings }, ...rest }: OpenApiFacts): string {
  const listed = services.map(({ description, group, mayInvoke }) => [identityOf(description), group, mayInvoke]);
  return createHash('sha256')
    .update(JSON.stringify([rest, warnings, listed]))
    .digest('base64url');
}

const isKnownTo = ({ request: { headers } }: FastifyReply, tag: string): boolean =>
  (headers['if-none-match'] ?? '').split(',').some((each) => [tag, `W/${tag}`, '*'].includes(each.trim()));

/** Sends OpenAPI documents: made in slices, and with an ETag. */
export class Documents {
  /** A tag is the hash of the text, so replicas agree. Remembering it spares making a text that will not be sent. */
  private readonly tags = new LRUCache<string, string>({ max: 100 });
  private readonly inTurn = pLimit(1);

  async send(reply: FastifyReply, facts: OpenApiFacts): Promise<FastifyReply> {
    const { openApiJson } = await import('./openapi.js');
    const { flow } = reply.server;
    reply.header('cache-control', 'private, no-cache');
    const key = keyOf(facts);
    const known = this.tags.get(key);
    if (known !== undefined && isKnownTo(reply, known)) return reply.code(304).header('etag', known).send();

    const hash = createHash('sha256');
    function* hashed(): Generator<string> {
      for (const piece of openApiJson(facts)) {
        hash.update(piece);
        yield piece;
      }
    }
    const make = (): Promise<Buffer[]> => flow.gather(reply, hashed());
    const chunks = await (facts.listing.services.length > FEW_SERVICES ? this.inTurn(make) : make());
    const tag = `"${hash.digest('base64url')}"`;
    this.tags.set(key, tag);
    if (isKnownTo(reply, tag)) return reply.code(304).header('etag', tag).send();
    const body = flow.metered(reply, chunks);
    return reply.header('etag', tag).type('application/json; charset=utf-8').send(body);
  }
}
