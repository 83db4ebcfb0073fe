import { ServiceError } from 'plugbay/sdk';

interface SmtpError extends Error {
  readonly code?: string;
  readonly command?: string;
  readonly response?: string;
  readonly responseCode?: number;
}

/** Why a message did not go, in words for the caller. `name` is the connection's. */
export function sendFailure(thrown: unknown, name: string, origin: string): ServiceError {
  if (thrown instanceof ServiceError) return thrown;
  const { code = '', command, response, responseCode = 0, message } = thrown as SmtpError;
  const words = (response ?? message).replace(/\s+/g, ' ').trim().slice(0, 200);
  const failed = (cause: string, connectionFailed?: boolean): ServiceError =>
    new ServiceError('TRANSPORT_FAILED', `${origin} ${cause}`, { connectionFailed });
  if (code === 'EAUTH')
    return failed(`refused the login (${responseCode || words}). Check connections.${name}.username and password.`);
  if (/certificate/i.test(message) && !response) {
    return failed(
      `has a certificate that is not trusted under this name (${words}). For a private authority, set connections.${name}.ca.`,
    );
  }
  if (command === 'STARTTLS' || /SSL routines/.test(message)) {
    return failed(
      `did not agree on TLS, so nothing was sent. Check the scheme and port of connections.${name}.url: smtps:// is for a port that starts with TLS.`,
    );
  }
  if (code === 'EENVELOPE' || code === 'EMESSAGE') {
    if (responseCode >= 400 && responseCode < 500)
      return failed(`cannot take the message just now (${words}). Try again later.`);
    if (command === 'MAIL FROM' && code === 'EENVELOPE' && responseCode !== 552) {
      return failed(
        `refused the sender (${words}). Check connections.${name}.from, and whether the server wants a login.`,
      );
    }
    const what = command === 'RCPT TO' ? 'every recipient' : 'the message';
    return new ServiceError('SERVICE_FAULT', `The mail server refused ${what}, so nothing was sent: ${words}`);
  }
  return failed(
    `could not be reached, or ended the connection (${words}). Check connections.${name}.url, and that the server is running.`,
    true,
  );
}
