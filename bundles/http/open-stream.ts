// A stream of events may stay open, and its server may wait for a reply to one of them.
import { decodeText, type ServiceCall } from 'plugbay/sdk';
import { ArrivingBody } from './arriving-body.js';
import { withoutEchoes } from './echoes.js';

/** An empty line ends an event, and a line may end in three ways. */
const EVENT_ENDS = ['\n\n', '\n\r\n', '\r\r'];

interface Head {
  readonly statusCode: number;
  readonly headers: Readonly<Record<string, string | string[] | undefined>>;
}

/** Is given the body so far and its latest chunk. It hands on the events that are whole, and gives back the rest. */
export type PassEvents = (body: ArrivingBody, chunk: Buffer) => ArrivingBody;

/** Tells `call.onEvents` that a stream has opened. It gives nothing for an answer that is to be read whole. */
export function openStream({ statusCode: status, headers: given }: Head, call: ServiceCall): PassEvents | undefined {
  const { onEvents } = call;
  if (!onEvents || status !== 200 || !/^text\/event-stream/i.test(String(given['content-type']))) return undefined;
  if (given['content-length'] !== undefined || (given['content-encoding'] ?? 'identity') !== 'identity')
    return undefined;
  const headers = Object.fromEntries(
    Object.entries(given).map(([name, value]) => [name, withoutEchoes(String(value), call)]),
  );
  onEvents({ status, headers, text: '' });
  let tail = Buffer.alloc(0);
  return (body, chunk) => {
    // The empty line may have begun in the chunk before.
    const recent = Buffer.concat([tail, chunk]);
    tail = recent.subarray(-2);
    const ends = EVENT_ENDS.map((end) => (recent.includes(end) ? recent.lastIndexOf(end) + end.length : 0));
    const beyond = recent.length - Math.max(...ends);
    if (beyond >= chunk.length) return body;
    const [bytes, rest] = [body.take(), new ArrivingBody()];
    rest.add(bytes.subarray(bytes.length - beyond), 0);
    // No secret is cut in two here, since each lies within a line.
    const text = withoutEchoes(decodeText(bytes.subarray(0, bytes.length - beyond), 'utf-8'), call);
    onEvents({ status, headers, text });
    return rest;
  };
}
