import { ArrivingBody } from '../../../bundles/http/arriving-body.js';

const parts = Array.from({ length: 30 }, (_, n) => Buffer.alloc(65_536 + n, `part ${n};`));
const whole = Buffer.concat(parts);

test.each([
  ['right', whole.length],
  ['absent', 0],
  ['too small', whole.length - 100_000],
  ['too large', whole.length + 100_000],
])('a large body is what arrived when its declared length is %s', (_, declared) => {
  const body = new ArrivingBody();
  for (const part of parts) body.add(part, declared);
  expect(body.size).toBe(whole.length);
  expect(body.take().equals(whole)).toBe(true);
});
