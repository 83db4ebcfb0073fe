import { NamePattern, strongestClaim } from '../../../host/framework/loose-files/claims.js';

const claimant = (pattern, isLastResort) => ({ patterns: [new NamePattern(pattern)], isLastResort });

test('a last resort gets only the files that no other installer claims, however weakly', () => {
  const [json, literal, other] = [claimant('*.json', true), claimant('openapi.json', true), claimant('open*')];
  expect(strongestClaim('openapi.json', [json, literal, other])).toBe(other);
  expect(strongestClaim('openapi.json', [json, literal])).toBe(literal);
  expect(strongestClaim('shop.json', [json, literal, other])).toBe(json);
});
