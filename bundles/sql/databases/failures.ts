// A database's failures, in the words and codes that a caller gets.
import { InvalidInputError, ServiceError } from 'plugbay/sdk';
import type { Settings } from './settings.js';

const LONGEST_WORDS = 500;

function sentence(words: string): string {
  return words.length > LONGEST_WORDS
    ? `${words.slice(0, LONGEST_WORDS)}…`
    : words.replace(/[.?]?$/, (end) => end || '.');
}

/** The database has read a statement, and will not run it. */
export class StatementRefused extends ServiceError {
  readonly words: string;

  /** `line` counts from 0 within the statement. */
  constructor(
    words: string,
    readonly line = 0,
  ) {
    super('TRANSPORT_FAILED', `The database refused the statement: ${sentence(words)}`);
    this.words = sentence(words);
  }
}

export const misfit = (words: string, input?: string): ServiceError =>
  new InvalidInputError(
    `${input === undefined ? 'An input' : `The input "${input}"`} does not fit: ${sentence(words)} Give another value.`,
  );

/** A broken constraint, or an error that a trigger or function raised. */
export const fault = (words: string): ServiceError => new ServiceError('SERVICE_FAULT', sentence(words));

/** A deadlock, a lock that is held too long, or a lack of resources. */
export const busy = (words: string): ServiceError =>
  new ServiceError('TRANSPORT_FAILED', `The database gave up: ${sentence(words)} Try again.`, { transportStatus: 503 });

export const wroteInRead = (words: string): ServiceError =>
  new StatementRefused(`${sentence(words)} A query that changes or locks rows needs the effect "write"`);

function tlsRemedy(code: string, words: string): string | undefined {
  if (/altnames|does not match certificate/i.test(words)) return 'Use a name from its certificate in the url.';
  if (/certificate has expired/i.test(words)) return 'Have its certificate renewed.';
  if (/^(?:UNABLE_TO_|SELF_SIGNED|DEPTH_ZERO|CERT_)/.test(code) || /self.signed|unable to (?:verify|get)/i.test(words))
    return 'Give its authority as "ca" in the connection.';
  if (/does not support (?:SSL|secure)/i.test(words))
    return 'Turn on TLS in the server, or write sslmode=disable in the url.';
  return /^ERR_(?:SSL|TLS|OSSL)|SSL_ERROR/.test(code) ? 'Check its "ca", "cert" and "key".' : undefined;
}

/** No session could be opened, or one has ended. */
export function unreachable({ name, origin }: Settings, error: unknown): ServiceError {
  const { code = '', message = '' } = error as { code?: string; message?: string };
  const remedy = tlsRemedy(code, message);
  return new ServiceError(
    'TRANSPORT_FAILED',
    `The database of the connection "${name}" at ${origin} cannot be reached: ${sentence(message || code)} ` +
      (remedy ?? 'Check its url, and that it is running.'),
    { connectionFailed: remedy === undefined },
  );
}

/** MySQL's usual login sends the password itself, under TLS or hidden with a key that anyone on the way could replace. */
export const loginUnprotected = ({ name }: Settings): ServiceError =>
  new ServiceError(
    'TRANSPORT_FAILED',
    `The database of the connection "${name}" asks for the password over a connection with no TLS. ` +
      'Give its authority as "ca", or on a network that you trust, add allowPublicKeyRetrieval=true to the query of its url.',
  );

export const loginRefused = ({ name }: Settings, words: string): ServiceError =>
  new ServiceError(
    'TRANSPORT_FAILED',
    `The database of the connection "${name}" refused the login: ${sentence(words)} Check its url, username and password.`,
  );
