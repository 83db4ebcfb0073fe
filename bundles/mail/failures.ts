import { ServiceError } from 'plugbay/sdk';

export interface SmtpError extends Error {
  readonly code?: string;
  /** Node's own code, where nodemailer has put one of its own in its place. */
  readonly originalCode?: string;
  readonly command?: string;
  readonly response?: string;
  readonly responseCode?: number;
  /** With a refusal of one recipient. */
  readonly recipient?: string;
  /** With a refusal of all of them. */
  readonly rejectedErrors?: readonly SmtpError[];
}

const wordsOf = ({ response, message }: SmtpError): string =>
  (response ?? message).slice(0, 1000).replace(/\s+/g, ' ').trim().slice(0, 200);

/** `taken` is how many recipients have the message for certain. With `isInDoubt`, more may have it. */
export function incomplete(thrown: unknown, origin: string, taken: number, isInDoubt: boolean): ServiceError {
  const words = wordsOf(thrown as SmtpError);
  const before = taken > 0 ? `It had taken the message for ${taken} of the recipients. ` : '';
  const cause = isInDoubt
    ? `was given the whole message, and did not say whether it took it (${words}). ${before}It may be delivered.`
    : `failed before the last recipients (${words}). ${before}The others do not get it.`;
  const message = `${origin} ${cause} Look in the server's log before you send it anew.`;
  return new ServiceError('INCOMPLETE', message, { mayHaveChanged: true });
}

/** Why a message did not go, in words for the caller. `name` is the connection's. */
export function sendFailure(thrown: unknown, name: string, origin: string): ServiceError {
  if (thrown instanceof ServiceError) return thrown;
  const { code = '', originalCode = code, command, responseCode = 0 } = thrown as SmtpError;
  const words = wordsOf(thrown as SmtpError);
  const failed = (cause: string, connectionFailed?: boolean): ServiceError =>
    new ServiceError('TRANSPORT_FAILED', `${origin} ${cause}`, { connectionFailed, mayHaveChanged: false });
  if (code === 'EAUTH')
    return failed(`refused the login (${responseCode || words}). Check connections.${name}.username and password.`);
  if (/^(?:UNABLE_TO_|SELF_SIGNED|DEPTH_ZERO|CERT_|ERR_TLS_CERT)/.test(originalCode)) {
    return failed(
      `has a certificate that is not trusted under this name (${words}). For a private authority, set connections.${name}.ca.`,
    );
  }
  if (command === 'STARTTLS' || code === 'ETLS' || /^(?:ERR_SSL|EPROTO$)/.test(originalCode)) {
    return failed(
      `did not agree on TLS, so nothing was sent. Check the scheme and port of connections.${name}.url: smtps:// is for a port that starts with TLS.`,
    );
  }
  if (code === 'EENVELOPE' || code === 'EMESSAGE') {
    if (responseCode >= 400 && responseCode < 500)
      return failed(`cannot take the message just now (${words}). If that lasts, see its log.`);
    if (command === 'MAIL FROM' && code === 'EENVELOPE' && responseCode !== 552) {
      return failed(
        `refused the sender (${words}). Check connections.${name}.from, and whether the server wants a login.`,
      );
    }
    const what = command === 'RCPT TO' ? 'every recipient' : 'the message';
    return new ServiceError('SERVICE_FAULT', `The mail server refused ${what}, so nothing was sent: ${words}`, {
      mayHaveChanged: false,
    });
  }
  return failed(
    `could not be reached, or ended the connection (${words}). Check connections.${name}.url, and that the server is running.`,
    true,
  );
}
