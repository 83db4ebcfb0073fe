import { serializeMessage, type JSONRPCMessage, type Transport } from '@modelcontextprotocol/client';
import type { RunningProgram } from 'plugbay/sdk';
import { restoreLongNumbers } from './digits.js';
import { Failure } from './failures.js';
import { messageIn } from './messages.js';

const MOST_LINE_BYTES = 64 << 20;
const NEWLINE = 10;

/** MCP's stdio transport, over a process that the host has started. */
export class Pipes implements Transport {
  onmessage?: Transport['onmessage'];
  onclose?: () => void;
  /** By these two, the client knows that silence after its first request means an older server. */
  readonly pid = null;
  readonly stderr = null;
  /** Set once the process has ended. */
  failure?: Failure;
  #chunks: Buffer[] = [];
  #bytes = 0;

  constructor(
    readonly program: RunningProgram,
    /** It has printed something other than a message. */
    private readonly onStray: () => void,
  ) {
    program.stdout.on('data', (chunk: Buffer) => this.#take(chunk));
    void program.ended.then(({ cause, lastWords }) => this.#end(new Failure(cause, lastWords || undefined)));
  }

  start(): Promise<void> {
    return Promise.resolve();
  }

  send(message: JSONRPCMessage): Promise<void> {
    if (this.failure) return Promise.reject(this.failure);
    this.program.stdin.write(restoreLongNumbers(serializeMessage(message)));
    return Promise.resolve();
  }

  close(): Promise<void> {
    this.program.stop();
    return Promise.resolve();
  }

  #end(failure: Failure): void {
    if (this.failure) return;
    this.failure = failure;
    this.#chunks = [];
    this.program.stop();
    this.onclose?.();
  }

  #take(chunk: Buffer): void {
    for (let start = 0; start < chunk.length && !this.failure;) {
      const end = chunk.indexOf(NEWLINE, start) + 1 || chunk.length;
      this.#chunks.push(chunk.subarray(start, end));
      this.#bytes += end - start;
      start = end;
      if (this.#bytes > MOST_LINE_BYTES)
        this.#end(new Failure(`sent a message of more than ${MOST_LINE_BYTES >> 20} MB`));
      if (chunk[end - 1] !== NEWLINE) return;
      this.#bytes = 0;
      this.#read(Buffer.concat(this.#chunks.splice(0)).toString().trim());
    }
  }

  #read(line: string): void {
    if (line === '') return;
    // Many servers print a greeting here.
    const message = line.startsWith('{') ? messageIn(line) : undefined;
    if (message) this.onmessage?.(message);
    else this.onStray();
  }
}
