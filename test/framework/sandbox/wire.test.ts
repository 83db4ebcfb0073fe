import { PassThrough } from 'node:stream';
import fc from 'fast-check';
import { Channel } from '../../../host/framework/isolation/channel.js';
import { isMessage } from '../../../host/framework/isolation/message-shapes.js';
import { readTagged, writeTagged } from '../../../host/framework/sandbox/tagged-json.js';
import { hostEnd } from '../../../host/framework/sandbox/wire.js';

const SEED = 20_261_231;
const key = fc.oneof(fc.string(), fc.constantFrom('\0', '__proto__', 'toJSON'));
const data = fc.anything({ key, withBigInt: true, withDate: true, withMap: true, withSet: true });

function framed(text) {
  const bytes = Buffer.from(`....${text}`);
  bytes.writeUInt32BE(bytes.length - 4);
  return bytes;
}

test('any data comes back as it was written', () => {
  fc.assert(
    fc.property(data, fc.uint8Array(), (value, bytes) => {
      const [back, bytesBack] = readTagged(Buffer.from(writeTagged([value, bytes])));
      expect([writeTagged(back), typeof back, [...bytesBack]]).toEqual([writeTagged(value), typeof value, [...bytes]]);
    }),
    { seed: SEED, numRuns: 500 },
  );
  const odd = [new Date(5), new Map([[1n, new Set([NaN])]]), undefined, { '\0': ['undefined'] }];
  expect(readTagged(Buffer.from(writeTagged(odd)))).toEqual(odd);
});

test('messages are found wherever the bytes are cut', () => {
  fc.assert(
    fc.property(fc.array(fc.string({ size: 'large' })), fc.integer({ min: 1, max: 50 }), (texts, size) => {
      const [socket, got] = [new PassThrough(), []];
      hostEnd(
        socket,
        (message) => got.push(message),
        (cause) => got.push({ cause }),
      );
      const bytes = Buffer.concat(texts.map((each) => framed(JSON.stringify(each))));
      for (let at = 0; at < bytes.length; at += size) socket.emit('data', bytes.subarray(at, at + size));
      expect(got).toEqual(texts);
    }),
    { seed: SEED, numRuns: 100 },
  );
});

test('a message with any one part changed is refused, or is handled without a stray error', async () => {
  const error = { message: 'm', stack: 's', service: { code: 'TIMEOUT', steps: [{ service: 'a', outcome: 'OK' }] } };
  const link = { argument: 0, key: 'signal', id: 3, kind: 'signal' };
  const sound = [
    { type: 'call', id: 1, to: { object: 1, method: 'run' }, args: [{}], links: [link], within: 1 },
    { type: 'return', id: 1, error },
    { type: 'abort', id: 3, reason: error },
  ];
  const placesIn = (value) =>
    typeof value === 'object'
      ? Object.keys(value).flatMap((name) => [[name], ...placesIn(value[name]).map((rest) => [name, ...rest])])
      : [];
  const changed = fc.constantFrom(...sound).chain((message) =>
    fc.tuple(fc.constantFrom(...placesIn(message)), fc.oneof(data, key, fc.nat(5))).map(([place, value]) => {
      const copy = JSON.parse(JSON.stringify(message));
      place.slice(0, -1).reduce((holder, name) => holder[name], copy)[place.at(-1)] = value;
      return readTagged(Buffer.from(writeTagged(copy)));
    }),
  );
  const verdicts = new Set();
  await fc.assert(
    fc.asyncProperty(changed, async (message) => {
      verdicts.add(isMessage(message));
      if (!isMessage(message)) return;
      const sent = [];
      const channel = new Channel({ send: (each) => sent.push(each), handle: (_, args) => args.length });
      channel.call({ operation: 'ping' }, []).catch(() => {});
      channel.receive(message);
      await new Promise(setImmediate);
      expect(sent.map(({ type }) => type)).toEqual(message.type === 'call' ? ['call', 'return'] : ['call']);
    }),
    { seed: SEED, numRuns: 3000 },
  );
  expect([sound.every(isMessage), verdicts.size]).toEqual([true, 2]);
});
