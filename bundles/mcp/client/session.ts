import { randomUUID } from 'node:crypto';
import { Client, type CallToolResult, type Tool } from '@modelcontextprotocol/client';
import { ServiceError, type Program } from 'plugbay/sdk';
import { restoreLongNumbers } from './digits.js';
import { causeOf, Failure, isAnswer, isLoginRefused, isTimeout, isWrongAddress, mayBeOlder } from './failures.js';
import { Pipes } from './pipes.js';
import { CALL_HEADER, type Send, type SenderOf } from './requests.js';
import { Sse } from './sse.js';
import { Web } from './web.js';

export interface SessionEvents {
  onToolsChanged(this: void): void;
  onStray(this: void): void;
  /** Its process has ended by itself. */
  onDeath(this: void, failure: Failure): void;
}

/** A package manager may first have to download a command. */
const [OPEN_MS, OPEN_COMMAND_MS] = [30_000, 100_000];
const [PROBE_MS, PING_MS, LIST_MS] = [3000, 5000, 30_000];
/** A call's own signal ends it. */
const NO_TIMEOUT_MS = 2 ** 31 - 1;
const MOST_PAGES = 1000;
const ENDED: Send = () => Promise.reject(new Failure('was not waited for'));

/** One conversation with a server, through the official client. */
export class Session {
  readonly opened: Promise<void>;
  /** It takes no more work, and is closed once what it has is done. */
  isRetired = false;
  #client!: Client;
  #link?: Pipes | Sse | Web;
  #users = 0;
  #isBeingChecked = false;
  readonly #senders = new Map<string, Send>();
  readonly #senderOf: SenderOf = (call) =>
    call === undefined ? (this.way as Send) : (this.#senders.get(call) ?? ENDED);

  /** Over HTTP, `way` sends the requests that belong to no one call. */
  constructor(
    public way: Program | Send,
    private readonly events: SessionEvents,
    isSse = false,
  ) {
    this.opened = isSse ? this.#open('sse') : this.#negotiate();
    this.opened.catch(() => this.retire());
  }

  /** The server may forget it. */
  get hasId(): boolean {
    const link = this.#link;
    return (
      (link instanceof Web ? link.transport.sessionId : link instanceof Sse ? link.endpoint : undefined) !== undefined
    );
  }

  /** All of its answers come on one stream. */
  get isOneStream(): boolean {
    return this.#link instanceof Sse;
  }

  /** Its process would now be given other variables. */
  get isOutdated(): boolean {
    return this.#link instanceof Pipes && this.#link.program.isOutdated();
  }

  /** Keeps it open until `work` has ended. */
  async use<T>(work: () => Promise<T>): Promise<T> {
    this.#users++;
    try {
      return await work();
    } catch (error) {
      throw this.#causeOf(error);
    } finally {
      if (--this.#users === 0 && this.isRetired) void this.end();
    }
  }

  retire(): void {
    this.isRetired = true;
    if (this.#users === 0) void this.end();
  }

  /** Makes sure that the server can put its own requests, such as a ping, while it works on one of ours. */
  async listen(): Promise<void> {
    if (this.#link instanceof Web) await this.#link.listen();
  }

  /** The tools as JSON, in an order and with the keys that change only when the tools do. */
  async listTools(signal: AbortSignal): Promise<string> {
    await this.listen();
    const { tools } = this.#client.getServerCapabilities()?.tools
      ? await this.#client.listTools(undefined, { signal, timeout: LIST_MS, cacheMode: 'refresh' })
      : { tools: [] };
    const kept = [...new Map(tools.map(({ _meta, icons, ...tool }) => [tool.name, tool])).values()];
    return restoreLongNumbers(JSON.stringify(kept.sort((a, b) => (a.name < b.name ? -1 : 1))));
  }

  /** Given a definition, the client neither looks the tool up nor sends the call again. */
  async callTool(
    tool: Tool,
    inputs: Record<string, unknown>,
    signal: AbortSignal,
    send?: Send,
  ): Promise<CallToolResult> {
    const id = randomUUID();
    if (send) this.#senders.set(id, send);
    const options = { signal, timeout: NO_TIMEOUT_MS, toolDefinition: tool, headers: { [CALL_HEADER]: id } };
    return this.#client
      .callTool({ name: tool.name, arguments: inputs }, options)
      .finally(() => this.#senders.delete(id));
  }

  /** Rejects unless the server answers, if only with an error. */
  async ping(signal?: AbortSignal): Promise<void> {
    const isModern = this.#client.getProtocolEra() === 'modern';
    const options = { signal, timeout: signal ? NO_TIMEOUT_MS : PING_MS };
    await (isModern ? this.#client.discover(options) : this.#client.ping(options)).catch((error: unknown) => {
      if (!isAnswer(error)) throw error;
    });
  }

  /** After a timeout. A process or a stream that answers nothing at all any more is replaced. */
  retireIfHung(): void {
    if (!this.#link || this.#link instanceof Web || this.isRetired || this.#isBeingChecked) return;
    this.#isBeingChecked = true;
    void this.opened
      .then(() => this.ping())
      .catch(() => this.retire())
      .finally(() => (this.#isBeingChecked = false));
  }

  #causeOf(error: unknown): unknown {
    return (!isAnswer(error) && !(this.#link instanceof Web) && this.#link?.failure) || error;
  }

  /** Tries the ways of speaking MCP from the newest on, as editors do. */
  async #negotiate(): Promise<void> {
    const refusal = await this.#open('auto')
      .catch((error: unknown) => {
        // Some older servers end, or answer 500, when they are asked for their versions.
        if (this.isRetired || isLoginRefused(error) || isTimeout(error) || causeOf(error, ServiceError)) throw error;
        return this.#open('legacy');
      })
      .catch((error: Error) => (mayBeOlder(error) && !this.hasId ? error : Promise.reject(error)));
    if (!refusal) return;
    await this.#open('sse').catch((error: unknown) => {
      // A server of the newer transport may have had its reasons for a 400, and yet open a stream.
      const isOlder = this.#link instanceof Sse && this.#link.mayHaveOpened && isWrongAddress(refusal);
      throw isOlder || this.hasId ? error : refusal;
    });
  }

  async #open(kind: 'auto' | 'legacy' | 'sse'): Promise<void> {
    const mode = kind === 'auto' ? kind : 'legacy';
    const { way, events } = this;
    const isWeb = typeof way === 'function';
    const client = new Client(
      { name: 'plugbay', version: '1' },
      {
        versionNegotiation: { mode, probe: { timeoutMs: isWeb ? OPEN_MS : PROBE_MS } },
        inputRequired: { autoFulfill: false },
        listMaxPages: MOST_PAGES,
      },
    );
    client.setNotificationHandler('notifications/tools/list_changed', events.onToolsChanged);
    const link = !isWeb
      ? new Pipes(await start(way), events.onStray)
      : kind === 'sse'
        ? new Sse(this.#senderOf, events.onStray)
        : new Web(this.#senderOf, () => this.#users > 0);
    const transport = link instanceof Web ? link.transport : link;
    [this.#client, this.#link] = [client, link];
    try {
      if (this.isRetired && this.#users === 0) throw new Failure('was stopped');
      await client.connect(transport, { timeout: isWeb ? OPEN_MS : OPEN_COMMAND_MS });
    } catch (error) {
      await transport.close();
      throw this.#causeOf(error);
    }
    client.onclose = () => {
      if (!this.isRetired && transport instanceof Pipes && transport.failure) events.onDeath(transport.failure);
      this.isRetired = true;
    };
  }

  /** Tells the server that the session is over. It never rejects. */
  async end(): Promise<void> {
    await (this.#link instanceof Web ? this.#link.end() : this.#link?.close());
  }
}

const start = (program: Program): ReturnType<Program['start']> =>
  program.start().catch((error: Error) => {
    throw new Failure(`cannot be started: ${error.message.replace(/\.$/, '')}`);
  });
