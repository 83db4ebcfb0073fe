// A server may keep a stream of events open after the one that was asked for.
import type { Readable } from 'node:stream';
import { createParser } from 'eventsource-parser';

/** Most servers end the stream by themselves. Their events are then never looked at, and their connection is kept. */
const PATIENCE_MS = 50;

function hasKey(data: string, keys: readonly string[]): boolean {
  try {
    return Object.keys(JSON.parse(data) as object).some((key) => keys.includes(key));
  } catch {
    return false;
  }
}

/** Gives `onLast` the length of the body up to the first event whose data is a JSON object with one of `keys`. */
export function awaitLastEvent(stream: Readable, keys: readonly string[], onLast: (length: number) => void): void {
  const decoder = new TextDecoder();
  const waiting: Buffer[] = [];
  let [length, isOver] = [0, false];
  const parser = createParser({ onEvent: ({ data }) => (isOver ||= hasKey(data, keys)) });
  const look = (): void => {
    for (const chunk of waiting.splice(0)) {
      if (isOver) return;
      parser.feed(decoder.decode(chunk, { stream: true }));
      // The chunk may end with half a line of the next event.
      if (isOver) return onLast(length + Math.max(chunk.lastIndexOf('\n'), chunk.lastIndexOf('\r')) + 1);
      length += chunk.length;
    }
  };
  stream.on('data', (chunk: Buffer) => waiting.push(chunk) === 1 && setTimeout(look, PATIENCE_MS));
  stream.on('end', () => (isOver = true));
  // What a server has answered holds, even if it then drops the connection.
  stream.prependListener('error', look);
}
