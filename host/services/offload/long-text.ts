// Copying 30 MB of text to a thread in one step can take over 100 ms. So it is written out in parts, and the bytes are moved.
import { TimeSlice } from '../../../sdk/time-slice.js';

const PART_LENGTH = 256 * 1024;
const LONE_SURROGATE = /\p{Surrogate}/u;

/** Whether a text is too long to be copied in one step. */
export const isLong = (text: string): boolean => text.length > 16 * PART_LENGTH;

function* partsOf(text: string): Generator<string> {
  for (let start = 0, end; start < text.length; start = end) {
    end = start + PART_LENGTH;
    // The two halves of a character stay together.
    if ((text.codePointAt(end - 1) ?? 0) > 0xffff) end++;
    yield text.slice(start, end);
  }
}

/** The text as UTF-8, or nothing if it holds half a character, which UTF-8 cannot. */
export async function toBytes(text: string): Promise<ArrayBuffer | undefined> {
  const slice = new TimeSlice();
  let size = 0;
  for (const part of partsOf(text)) {
    if (LONE_SURROGATE.test(part)) return undefined;
    size += Buffer.byteLength(part);
    if (slice.isOver) await slice.pause();
  }
  const bytes = Buffer.allocUnsafeSlow(size);
  let at = 0;
  for (const part of partsOf(text)) {
    at += bytes.write(part, at);
    if (slice.isOver) await slice.pause();
  }
  return bytes.buffer;
}

export const fromBytes = (bytes: ArrayBuffer): string => Buffer.from(bytes).toString();
