import fc from 'fast-check';
import { ArrivingBody } from '../../../bundles/http/arriving-body.js';
import { openStream } from '../../../bundles/http/open-stream.js';

test('events are handed on whole and at once, with any line ends and wherever the chunks are cut', () => {
  const cases = [fc.constantFrom('\n', '\r\n', '\r'), fc.array(fc.integer({ min: 1, max: 30 }), { minLength: 1 })];
  const property = fc.property(...cases, (end, sizes) => {
    const events = ['id: 1', `event: a${end}data: Tromsø`, 'data: 三'].map((event) => event + end + end);
    const parts = [];
    const head = { statusCode: 200, headers: { 'content-type': 'text/event-stream' } };
    const pass = openStream(head, { onEvents: ({ text }) => parts.push(text) });
    const bytes = Buffer.from(`${events.join('')}data: half${end}`);
    let body = new ArrivingBody();
    for (let [at, turn] = [0, 0]; at < bytes.length; turn++) {
      const chunk = bytes.subarray(at, (at += sizes[turn % sizes.length]));
      body.add(chunk, 0);
      body = pass(body, chunk);
      const arrived = bytes.subarray(0, at).toString();
      const whole = events.filter((event) => arrived.includes(event));
      expect(parts.join('')).toBe(whole.join(''));
    }
    expect(body.take().toString()).toBe(`data: half${end}`);
  });
  fc.assert(property, { seed: 1, numRuns: 100 });
});
