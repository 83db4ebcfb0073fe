import fc from 'fast-check';
import { BOX_WIDTH, layOut } from '../../host/console/bundles/layout.js';
import { wiringOf } from '../../host/console/bundles/wiring.js';

/** Bundle `bN` has the one component `cN`, which refers to the components with the numbers in `needs[N]`. */
const bundlesOf = (needs) =>
  needs.map((numbers, index) => {
    const references = numbers.map((number) => ({
      name: `r${number}`,
      interface: `I${number}`,
      cardinality: '1..1',
      unmet: number >= needs.length,
      boundTo: number < needs.length ? [{ bundle: `b${number}`, component: `c${number}` }] : [],
    }));
    return {
      name: `b${index}`,
      components: [{ name: `c${index}`, state: 'active', provides: [`I${index}`], references }],
    };
  });

test('among a thousand bundles, the graph has the neighbours of one and counts those left out', () => {
  const bundles = bundlesOf(Array.from({ length: 1000 }, (_, index) => (index === 0 ? [] : [0, index - 1])));
  expect(wiringOf(bundles, 'b500').boxes.map(({ title }) => title)).toEqual(['c500', 'c0', 'c499', 'c501']);
  const { boxes, omitted } = wiringOf(bundles, 'b0');
  expect([boxes.length, omitted]).toEqual([9, 991]);
});

test('boxes never overlap each other or a lane or leave the picture, and every line has a box at its end, cycles included', () => {
  const needs = fc.array(fc.uniqueArray(fc.nat(14), { maxLength: 4 }), { minLength: 1, maxLength: 12 });
  const property = fc.property(needs, fc.constantFrom(undefined, 'b0'), (all, focus) => {
    const { boxes } = wiringOf(bundlesOf(all), focus);
    const { frames, lanes, width, height } = layOut(boxes);
    for (const key of boxes.flatMap(({ ports }) => ports.flatMap(({ targets }) => targets)))
      expect(frames.has(key)).toBe(true);
    for (const a of frames.values()) {
      expect(a.y >= 0 && a.y + a.height <= height && a.x + BOX_WIDTH <= width).toBe(true);
      const touching = [...frames.values(), ...[...lanes.values()].flat()].filter(
        (b) => a.x === b.x && a.y < b.y + b.height && b.y < a.y + a.height,
      );
      expect(touching).toEqual([a]);
    }
  });
  fc.assert(property, { seed: 6, numRuns: 100 });
});
