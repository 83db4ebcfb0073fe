// The messages between the host and a sandbox, each with its length before it. Node's own channel has no limit on
// their size, and lets a child send descriptors and Node's internal commands.
import type { Socket } from 'node:net';
import v8 from 'node:v8';
import { messageOf } from '../../reporting/problems.js';
import { checkExtent, readTagged, writeTagged } from './tagged-json.js';

/** The descriptor on which a sandboxed program talks with the host. */
export const CHANNEL_FD = 3;
export const MOST_MESSAGE_BYTES = 64 << 20;
/** What may wait in the host for a sandbox that does not read. */
const MOST_UNREAD_BYTES = 256 << 20;
const HEAD = 4;
/** Reading one sandbox may take this much of the host's time at a stretch, and half of it in the long run. */
const BURST_MS = 250;

const tooLong = (): Error => new Error(`it is longer than ${MOST_MESSAGE_BYTES >> 20} MB`);

/** Gives the function to feed a stream's bytes to. That throws as soon as a message says that it is too long. */
function splitter(mostBytes: number, onMessage: (bytes: Buffer) => void): (chunk: Buffer) => void {
  let chunks: Buffer[] = [];
  let [held, needed] = [0, HEAD];
  return (chunk) => {
    // A sender of single bytes would otherwise cost an object for each.
    const last = chunks.at(-1);
    if (last && last.length < 4096) chunks[chunks.length - 1] = Buffer.concat([last, chunk]);
    else chunks.push(chunk);
    if ((held += chunk.length) < needed) return;
    let rest = chunks.length > 1 ? Buffer.concat(chunks) : (chunks[0] as Buffer);
    for (;;) {
      needed = HEAD + (rest.length < HEAD ? 0 : rest.readUInt32BE(0));
      if (needed > HEAD + mostBytes) throw tooLong();
      if (rest.length < needed) break;
      onMessage(rest.subarray(HEAD, needed));
      rest = rest.subarray(needed);
    }
    [chunks, held] = [rest.length > 0 ? [rest] : [], rest.length];
  };
}

/** The host's end. It gives the function that sends. After `onBreach`, nothing more is read. */
export function hostEnd(
  socket: Socket,
  onMessage: (message: unknown, bytes: number) => void,
  onBreach: (cause: string) => void,
): (message: unknown) => void {
  const breach = (cause: string): void => {
    onBreach(cause);
    socket.destroy();
  };
  const feed = splitter(MOST_MESSAGE_BYTES, (bytes) => onMessage(readTagged(bytes), bytes.length));
  let restedAt = 0;
  socket.on('data', (chunk: Buffer) => {
    const began = performance.now();
    try {
      feed(chunk);
    } catch (error) {
      return breach(`sent a message that the host does not take (${messageOf(error).slice(0, 200)})`);
    }
    const now = performance.now();
    restedAt = Math.max(restedAt, began) + 2 * (now - began);
    if (restedAt - now < BURST_MS) return;
    socket.pause();
    setTimeout(() => socket.resume(), restedAt - now - BURST_MS).unref();
  });
  return (message) => {
    if (socket.destroyed) return;
    if (socket.writableLength > MOST_UNREAD_BYTES) return breach('did not read what the host sent it');
    const serializer = new v8.DefaultSerializer();
    serializer.writeRawBytes(Buffer.alloc(HEAD));
    serializer.writeHeader();
    serializer.writeValue(message);
    const bytes = serializer.releaseBuffer();
    bytes.writeUInt32BE(bytes.length - HEAD);
    // Calls that arrive in one turn go in one write.
    if (!socket.writableCorked) {
      socket.cork();
      setImmediate(() => socket.uncork());
    }
    socket.write(bytes);
  };
}

/** The sandbox's end. Its function throws for a message that the host would not take. */
export function sandboxEnd(socket: Socket, onMessage: (message: unknown) => void): (message: unknown) => void {
  socket.on(
    'data',
    splitter(Infinity, (bytes) => onMessage(v8.deserialize(bytes))),
  );
  return (message) => {
    const text = writeTagged(message);
    const length = Buffer.byteLength(text);
    if (length > MOST_MESSAGE_BYTES) throw tooLong();
    const bytes = Buffer.allocUnsafe(HEAD + length);
    bytes.writeUInt32BE(length);
    bytes.write(text, HEAD);
    checkExtent(bytes.subarray(HEAD));
    socket.write(bytes);
  };
}
