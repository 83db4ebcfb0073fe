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
export class Busy extends ServiceError {
  /** With `isConflict`, the database has undone the transaction for the sake of another. */
  constructor(
    words: string,
    readonly isConflict = false,
  ) {
    super(
      'TRANSPORT_FAILED',
      `The database gave up: ${sentence(words)} If that is frequent, look at its locks and its load.`,
      { transportStatus: 503 },
    );
  }
}

/** The server takes no writes, as a standby or a former primary does. */
export class ReadOnlyServer extends ServiceError {
  constructor({ name, origin }: Settings) {
    super(
      'TRANSPORT_FAILED',
      `The database of the connection "${name}" at ${origin} is read-only. Check that its url leads to the primary.`,
      { transportStatus: 503 },
    );
  }
}

/** Nothing was changed, and the fault lay with the session, so that another may do better. */
export class WorthRepeating extends ServiceError {
  /** With `outdatesPool`, the sessions that were opened before are no better. */
  constructor(
    error: ServiceError,
    readonly outdatesPool: boolean,
  ) {
    super(error.code, error.message, { ...error, mayHaveChanged: false });
  }
}

export const commitLost = ({ name }: Settings, cause: unknown): ServiceError =>
  new ServiceError(
    'INCOMPLETE',
    `The database of the connection "${name}" was told to commit, and did not confirm it. ` +
      'The write may have been stored. Look in the database before you repeat it.',
    { cause, mayHaveChanged: true },
  );

export const notUndone = ({ message }: ServiceError): ServiceError =>
  new ServiceError(
    'INCOMPLETE',
    `${message} What had run until then may have stayed, since MySQL cannot undo DDL, a procedure that commits, ` +
      'or a write to a table without transactions. Look in the database before you repeat it.',
    { mayHaveChanged: true },
  );

export const wroteInRead = (words: string): ServiceError =>
  new StatementRefused(`${sentence(words)} A query that changes or locks rows needs the effect "write"`);

export const bytesInVariable = (column: string): ServiceError =>
  new StatementRefused(`Its column "${column}" is text, but a variable holds bytes. Write cast(@name as binary)`);

/** The code of the error with which a session fails if its server offers no TLS. */
export const NO_TLS = 'HANDSHAKE_NO_SSL_SUPPORT';

function tlsRemedy(code: string): string | undefined {
  if (code === 'ERR_TLS_CERT_ALTNAME_INVALID') return 'Use a name from its certificate in the url.';
  if (code === 'CERT_HAS_EXPIRED') return 'Have its certificate renewed.';
  if (/^(?:UNABLE_TO_|SELF_SIGNED|DEPTH_ZERO|CERT_)/.test(code)) return 'Give its authority as "ca" in the connection.';
  if (code === NO_TLS)
    return 'Turn on TLS in the server, or on a network that you trust, write sslmode=disable in the url.';
  // mysql2 has one code for all that can go wrong in TLS.
  if (code === 'HANDSHAKE_SSL_ERROR')
    return 'Give its authority as "ca" in the connection, and use a name from its certificate in the url.';
  return /^ERR_(?:SSL|TLS|OSSL)/.test(code) ? 'Check its "ca", "cert" and "key".' : undefined;
}

/** No session could be opened, or one has ended. */
export function unreachable({ name, origin }: Settings, error: unknown): ServiceError {
  const { code = '', message = '' } = error as { code?: string; message?: string };
  const remedy = tlsRemedy(code);
  return new ServiceError(
    'TRANSPORT_FAILED',
    `The database of the connection "${name}" at ${origin} cannot be reached: ${sentence(message || code)} ` +
      (remedy ?? 'Check its url, and that it is running.'),
    { connectionFailed: remedy === undefined, cause: error },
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
