import { isUtf8 } from 'node:buffer';
import type { ServiceCall, ServiceResult } from 'plugbay/sdk';
import type { HttpResponse } from './client.js';
import { withoutEchoes } from './echoes.js';
import { decompress } from './response-body.js';

/** These describe one hop, or the body as it was before it was decompressed and masked. */
const OF_THE_HOP =
  /^(?:connection|keep-alive|transfer-encoding|trailer|upgrade|proxy-.*|content-(?:encoding|length))$/i;

/** An answer for a bundle's own `fetch`, where every status is an answer and the body stays bytes. */
export async function wholeAnswerOf(
  response: HttpResponse,
  call: ServiceCall,
  isHead: boolean,
): Promise<ServiceResult> {
  const { status, reason, rawHeaders } = response;
  const isCompressed = response.headers['content-encoding'] !== undefined && response.body.length > 0;
  let body = isCompressed ? await decompress(response, call) : response.body;
  if (call.credentials) {
    // Either way, the bytes that are not masked come back as they were.
    const encoding = isUtf8(body) ? 'utf8' : 'latin1';
    body = Buffer.from(withoutEchoes(body.toString(encoding), call), encoding);
  }
  const headers = rawHeaders.flatMap((name, index) => {
    const isKept = !OF_THE_HOP.test(name) || (isHead && /^content-length$/i.test(name));
    return index % 2 === 0 && isKept ? [[name, withoutEchoes(rawHeaders[index + 1] ?? '', call)]] : [];
  });
  return {
    parameters: {
      'response-head': JSON.stringify({ status, statusText: withoutEchoes(reason, call), headers }),
      'response-entity-base64': body.toString('base64'),
    },
  };
}
