import net from 'node:net';
import { Readable } from 'node:stream';
import type SMTPConnection from 'nodemailer/lib/smtp-connection';
import { nextTurn } from 'plugbay/sdk';
import type { SmtpError } from './failures.js';
import type { MailServer } from './mail-server.js';
import type { Message } from './message.js';

/** The call's own deadline ends a silent server, so the library's timers only have to be longer than any. */
const NEVER_MS = 2 ** 31 - 1;
const PART_BYTES = 128 * 1024;

const ended = (): Error => Object.assign(new Error('The server ended the connection.'), { code: 'ECONNECTION' });

/** The library looks at each byte that it sends, so a whole large message would hold up the host's other calls. */
async function* inParts(bytes: Buffer): AsyncGenerator<Buffer> {
  for (let at = 0; at < bytes.length; at += PART_BYTES) {
    if (at > 0) await nextTurn();
    yield bytes.subarray(at, at + PART_BYTES);
  }
}

/** One connection to a mail server. */
export class Session {
  isOpen = true;
  /** Set from the moment at which the server has a whole message, until it has said whether it takes it. */
  awaitsVerdict = false;
  readonly #socket = new net.Socket();
  #smtp?: SMTPConnection;
  /** Rejects the step that is under way. */
  #interrupt?: (error: unknown) => void;

  async open({ host, port, security, ca, clientName, login }: MailServer, signal: AbortSignal): Promise<void> {
    const { default: Connection } = await import('nodemailer/lib/smtp-connection');
    // Connected here, so that it can be cut at any moment, and so that names resolve as for any other transport.
    this.#socket.on('error', (error) => this.close(error));
    await this.#step(signal, (done) => this.#socket.setNoDelay().connect(port, host, () => done(null)));
    const smtp = (this.#smtp = new Connection({
      host,
      port,
      name: clientName,
      connection: this.#socket,
      secure: security === 'tls',
      requireTLS: security === 'start-tls',
      ignoreTLS: security === 'none',
      tls: { ca, host },
      connectionTimeout: NEVER_MS,
      greetingTimeout: NEVER_MS,
      socketTimeout: NEVER_MS,
    }));
    smtp.on('error', (error) => this.close(error)).on('end', () => queueMicrotask(() => this.close()));
    await this.#step(signal, (done) => smtp.connect((error) => done(error ?? null)));
    if (login) await this.#step(signal, (done) => smtp.login({ ...login }, done));
  }

  /** Rejects if the server has gone while the connection was idle. */
  reset(signal: AbortSignal): Promise<unknown> {
    return this.#step(signal, (done) => this.#smtp?.reset(done));
  }

  /** Sends a message to some of its recipients, and gives the refusals. It rejects if those were all. */
  async send({ envelope, bytes }: Message, to: readonly string[], signal: AbortSignal): Promise<readonly SmtpError[]> {
    const body = Readable.from(inParts(bytes)).on('end', () => (this.awaitsVerdict = true));
    try {
      const sent = await this.#step<SMTPConnection.SentMessageInfo>(signal, (done) =>
        this.#smtp?.send({ from: envelope.from, to: [...to], size: bytes.length }, body, done),
      );
      this.awaitsVerdict = false;
      return sent?.rejectedErrors ?? [];
    } catch (error) {
      const { code, responseCode = 0 } = error as SmtpError;
      // A server that shuts down says 421 unasked, perhaps after it has stored the message.
      if (code === 'EMESSAGE' && responseCode >= 400 && responseCode !== 421) this.awaitsVerdict = false;
      throw error;
    }
  }

  close(cause: unknown = ended()): void {
    if (!this.isOpen) return;
    this.isOpen = false;
    this.#interrupt?.(cause);
    this.#smtp?.close();
    this.#socket.destroy();
  }

  #step<T = unknown>(
    signal: AbortSignal,
    start: (done: (error: Error | null, result?: T) => void) => void,
  ): Promise<T | undefined> {
    const onAbort = (): void => this.close(signal.reason);
    signal.addEventListener('abort', onAbort);
    return new Promise<T | undefined>((resolve, reject) => {
      signal.throwIfAborted();
      if (!this.isOpen) throw ended();
      this.#interrupt = reject;
      start((error, result) => (error ? reject(error) : resolve(result)));
    }).finally(() => signal.removeEventListener('abort', onAbort));
  }
}
