import { Socket } from 'node:net';
import { Worker } from 'node:worker_threads';
import { CHANNEL_FD, sandboxEnd } from '../sandbox/wire.js';
import type { Message } from './channel.js';
import type { PackedError } from './errors.js';
import { isSendableError } from './message-shapes.js';
import { LIFELINE_FD, SANDBOX_ARGUMENT } from './protocol.js';

export const isSandboxed = process.argv[3] === SANDBOX_ARGUMENT;

// In a thread of its own, since a spinning main thread would never notice that the host has gone.
const ORPHAN_WATCH = `
  new (require('node:net').Socket)({ fd: ${LIFELINE_FD}, writable: false })
    .on('error', () => {})
    .on('close', () => process.kill(process.pid, 'SIGKILL'))
    .resume();`;

const die = (): boolean => process.kill(process.pid, 'SIGKILL');

/** An odd error is not worth the end of the sandbox, so it goes as its words alone. */
const sendable = (error: PackedError): PackedError =>
  isSendableError(error) ? error : { message: String(error.message).slice(0, 10_000), stack: '' };

/** A child's line to the host. It gives the function that sends, and ends the child when the host has gone. */
export function reachHost(receive: (message: Message) => void): (message: Message) => void {
  if (!isSandboxed) {
    process.on('message', receive).on('disconnect', die);
    new Worker(ORPHAN_WATCH, { eval: true, execArgv: [] }).unref();
    return (message) => void process.send?.(message, () => {});
  }
  // bubblewrap sets this one variable, and itself ends the sandbox with the host.
  delete process.env.PWD;
  const socket = new Socket({ fd: CHANNEL_FD }).on('error', die).on('close', die);
  const send = sandboxEnd(socket, (message) => receive(message as Message));
  return (message) => {
    if (message.type === 'abort') send({ ...message, reason: sendable(message.reason) });
    else send(message.type === 'return' && message.error ? { ...message, error: sendable(message.error) } : message);
  };
}
