import fc from 'fast-check';
import { adoptDescription } from '../../../host/services/descriptions/from-code.js';
import { checkSide, compileMapping } from '../../../host/services/mapping/compile.js';

test('the quick check and the compiled mapping agree on what a caller can set', () => {
  const source = fc.constantFrom(undefined, 'parameter:x', 'user:id', 'constant:c', 'connection:n');
  const target = fc.constantFrom(undefined, 'transport:a', 'transport:b', 'transport:x');
  const mappingOf = (depth) =>
    fc.record({
      source,
      target,
      mappings: depth === 0 ? fc.constant([]) : fc.array(mappingOf(depth - 1), { maxLength: 3 }),
    });
  fc.assert(
    fc.property(fc.option(mappingOf(3), { nil: undefined }), (mapping) => {
      const description = adoptDescription({
        id: 's',
        transportId: 't',
        inbound: { parameters: [{ id: 'x' }], mapping },
      });
      const compiled = compileMapping(description);
      expect(checkSide(description, 'inbound').callerTargets.toSorted()).toEqual(
        ['a', 'b', 'x'].filter((name) => compiled.callerSets(name)),
      );
    }),
    { seed: 1, numRuns: 500 },
  );
});
