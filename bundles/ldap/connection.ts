import net from 'node:net';
import tls from 'node:tls';
import { ServiceError } from 'plugbay/sdk';
import { ConnectionLost, LoginRefused, resultFailure } from './failures.js';
import type { Codec, DirectoryEntry, Operation, Outcome, Reply } from './ldapjs-adapter.js';
import type { Login, Server } from './query.js';

/** What one call may spend, over all its operations. */
export interface Budget {
  readonly signal: AbortSignal;
  readonly maxBytes: number;
  bytesRead: number;
  /** Waits until the host has room for an answer of this size. */
  readonly reserveBytes: (total: number) => Promise<void>;
  /** Set if another server can be tried: how long this one may take to accept the connection and the bind. */
  readonly connectTimeoutMs?: number;
}

/** All that the server sent for one operation. */
export interface Answer extends Outcome {
  readonly entries: readonly DirectoryEntry[];
  /** Parts of the tree that other servers hold, each as a choice of URLs. */
  readonly references: readonly (readonly string[])[];
}

interface Pending {
  readonly budget: Budget;
  readonly entries: DirectoryEntry[];
  readonly references: (readonly string[])[];
  finish(outcome: Outcome): void;
  fail(error: Error): void;
}

/** The host does not count an answer up to this size. A larger one asks for room in steps of it. */
const STEP_BYTES = 256 * 1024;
// No such object, invalid DN, inappropriate authentication, invalid credentials.
const REFUSED_LOGIN = new Set([32, 34, 48, 49]);

/** One connection, which runs one operation at a time. Any failure ends it for good. */
export class Connection {
  readonly openedAt = performance.now();
  readonly #decode: (bytes: Buffer) => void;
  #socket: net.Socket;
  #messageId = 0;
  #pending?: Pending;
  #failure?: Error;

  constructor(
    private readonly codec: Codec,
    private readonly server: Server,
    private readonly secureContext?: tls.SecureContext,
  ) {
    this.#decode = codec.decoder((messageId, reply) => this.#onReply(messageId, reply));
    this.#socket = net.connect({ host: server.host, port: server.port, noDelay: true, keepAlive: true });
    this.#listen();
    if (server.security === 'tls') this.#encrypt();
  }

  get isOpen(): boolean {
    return this.#failure === undefined;
  }

  /** Starts TLS if the server is to be asked for it, then binds. */
  async prepare(login: Login | undefined, budget: Budget): Promise<void> {
    const { connectTimeoutMs } = budget;
    if (connectTimeoutMs === undefined) return this.#prepare(login, budget);
    let isPrepared = false;
    // With nothing to prepare, the socket is still connecting when this returns.
    const giveUp = (): unknown => (!isPrepared || this.#socket.connecting) && this.#lose('ETIMEDOUT');
    setTimeout(giveUp, connectTimeoutMs).unref();
    await this.#prepare(login, budget);
    isPrepared = true;
  }

  async #prepare(login: Login | undefined, budget: Budget): Promise<void> {
    const { origin, security } = this.server;
    if (security === 'start-tls') {
      const { code } = await this.ask({ kind: 'start-tls' }, budget);
      if (code !== 0) {
        const remedy =
          'Turn on TLS in the directory, use its ldaps:// address, or on a network that you trust, set "start-tls" to false, or for the connection "directory", "startTls"';
        throw new ServiceError('TRANSPORT_FAILED', `${origin} refused StartTLS. ${remedy} (LDAP result ${code}).`);
      }
      this.#encrypt();
    }
    if (!login) return;
    const { code } = await this.ask({ kind: 'bind', ...login }, budget);
    if (REFUSED_LOGIN.has(code)) {
      throw new LoginRefused(`${origin} refused the name and password. Check both; the name is usually a whole DN.`);
    }
    if (code !== 0) throw resultFailure(origin, 'bind', code);
  }

  async ask(operation: Operation, budget: Budget): Promise<Answer> {
    const { signal } = budget;
    signal.throwIfAborted();
    if (this.#failure) throw this.#failure;
    const request = this.codec.encode(++this.#messageId, operation);
    const abort = (): void => this.#fail(signal.reason as Error);
    signal.addEventListener('abort', abort);
    const gathered = { entries: [], references: [] };
    try {
      const outcome = await new Promise<Outcome>((finish, fail) => {
        this.#pending = { budget, ...gathered, finish, fail };
        this.#socket.write(request);
      });
      return { ...outcome, ...gathered };
    } finally {
      this.#pending = undefined;
      signal.removeEventListener('abort', abort);
    }
  }

  close(): void {
    this.#lose();
  }

  // Node holds back what is written until the handshake is done and the certificate has been checked.
  #encrypt(): void {
    const { host } = this.server;
    const socket = this.#socket.removeAllListeners('data');
    const servername = net.isIP(host) ? undefined : host;
    this.#socket = tls.connect({ socket, host, servername, secureContext: this.secureContext });
    this.#listen();
  }

  #listen(): void {
    this.#socket
      .on('data', (bytes: Buffer) => this.#onData(bytes))
      .on('error', (error: NodeJS.ErrnoException) => this.#lose(error.code))
      .on('end', () => this.#lose())
      .on('close', () => this.#lose());
  }

  #onData(bytes: Buffer): void {
    const { origin } = this.server;
    const budget = this.#pending?.budget;
    // All that a server says unasked is that it is going away.
    if (!budget) return this.#lose();
    budget.bytesRead += bytes.length;
    if (budget.bytesRead > budget.maxBytes) {
      const remedy = 'Ask for fewer results or attributes, or raise limits.maxResponseBytes.';
      return this.#fail(
        new ServiceError('TRANSPORT_FAILED', `${origin} sent more than ${budget.maxBytes} bytes. ${remedy}`),
      );
    }
    const steps = Math.floor(budget.bytesRead / STEP_BYTES);
    if (steps > Math.floor((budget.bytesRead - bytes.length) / STEP_BYTES)) {
      const readOn = (): void => void this.#socket.resume();
      this.#socket.pause();
      // Room is refused only when the call has ended, and that closes the connection.
      budget.reserveBytes((steps + 1) * STEP_BYTES).then(readOn, readOn);
    }
    try {
      this.#decode(bytes);
    } catch (cause) {
      const message = `${origin} sent something that cannot be read as LDAP. Check the scheme and the port.`;
      this.#fail(new ServiceError('TRANSPORT_FAILED', message, { cause }));
    }
  }

  #onReply(messageId: number, reply: Reply): void {
    if (messageId !== this.#messageId) this.#lose();
    else if (reply.kind === 'entry') this.#pending?.entries.push(reply.entry);
    else if (reply.kind === 'reference') this.#pending?.references.push(reply.urls);
    else this.#pending?.finish(reply.outcome);
  }

  #lose(code?: string): void {
    if (this.isOpen) this.#fail(new ConnectionLost(this.server.origin, code));
  }

  #fail(error: Error): void {
    this.#failure ??= error;
    this.#socket.destroy();
    this.#pending?.fail(this.#failure);
  }
}
