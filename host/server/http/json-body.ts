import type { IncomingMessage } from 'node:http';
import { decodeText, InvalidInputError, ServiceError } from '../../../sdk/index.js';

export interface BodyLimits {
  readonly maxRequestBytes: number;
  readonly maxNesting: number;
}

const JSON_NUMBER = /^-?(0|[1-9]\d*)(\.\d+)?([eE][+-]?\d+)?$/;
const [QUOTE, BACKSLASH] = [34, 92];

/**
 * Checks the depth before anything recurses, and puts quotes around each number that a double would change, such as a
 * 20-digit id or `1.10`, so that its digits arrive as they were written.
 */
function prepare(text: string, maxNesting: number): string {
  let [prepared, copied, depth] = ['', 0, 0];
  for (let at = 0; at < text.length; at++) {
    const character = text.charAt(at);
    if (character === '"') {
      for (at++; at < text.length && text.charCodeAt(at) !== QUOTE; at++) if (text.charCodeAt(at) === BACKSLASH) at++;
    } else if (character === '[' || character === '{') {
      if (++depth <= maxNesting) continue;
      throw new ServiceError(
        'TOO_LARGE',
        `The body is nested more than ${maxNesting} deep. Flatten it, or raise limits.maxNesting.`,
      );
    } else if (character === ']' || character === '}') {
      depth--;
    } else if (character === '-' || (character >= '0' && character <= '9')) {
      const start = at;
      while (at + 1 < text.length && '0123456789.eE+-'.includes(text.charAt(at + 1))) at++;
      const number = text.slice(start, at + 1);
      if (String(Number(number)) === number || !JSON_NUMBER.test(number) || /e/i.test(number)) continue;
      // In quotes, a number where a key belongs would pass for one.
      if (/^\s*:/.test(text.slice(at + 1, at + 65))) continue;
      prepared += `${text.slice(copied, start)}"${number}"`;
      copied = at + 1;
    }
  }
  return prepared + text.slice(copied);
}

export function parseJsonBody(bytes: Buffer, { maxNesting }: BodyLimits): unknown {
  // Windows tools send a byte-order mark, UTF-16 or their code page.
  const utf8 = bytes.toString();
  const text = bytes[0] === 123 && bytes[1] !== 0 && !utf8.includes('\uFFFD') ? utf8 : decodeText(bytes);
  if (text.trim() === '') return undefined;
  const prepared = prepare(text, maxNesting);
  try {
    return JSON.parse(prepared);
  } catch (error) {
    const position = /position (\d+)/.exec((error as Error).message)?.[1];
    const where = position === undefined ? '' : ` near character ${position}`;
    throw new InvalidInputError(`The body is not JSON${where}. Send an object such as {"inputs": {"name": "value"}}.`);
  }
}

/** Reads a body within the limit in force now, and refuses a longer one without waiting for it. */
export function readBody(
  request: IncomingMessage,
  limits: BodyLimits,
  done: (error: Error | null, body?: unknown) => void,
): void {
  const { maxRequestBytes } = limits;
  const tooLarge = (): ServiceError =>
    new ServiceError(
      'TOO_LARGE',
      `The body is larger than ${maxRequestBytes} bytes. Send less, or raise limits.maxRequestBytes.`,
    );
  if (Number(request.headers['content-length']) > maxRequestBytes) return done(tooLarge());
  const chunks: Buffer[] = [];
  let length = 0;
  const finish = (error: Error | null, body?: unknown): void => {
    request.off('data', onData).off('end', onEnd).off('error', onError);
    done(error, body);
  };
  const onData = (chunk: Buffer): void => {
    length += chunk.length;
    if (length > maxRequestBytes) finish(tooLarge());
    else chunks.push(chunk);
  };
  const onEnd = (): void => {
    let body: unknown;
    try {
      body = parseJsonBody(chunks.length === 1 ? (chunks[0] as Buffer) : Buffer.concat(chunks), limits);
    } catch (error) {
      return finish(
        error instanceof ServiceError ? error : new InvalidInputError('The body is not JSON text in UTF-8.'),
      );
    }
    finish(null, body);
  };
  const onError = (): void => finish(new InvalidInputError('The body was cut short. Send it again.'));
  request.on('data', onData).on('end', onEnd).on('error', onError);
}
