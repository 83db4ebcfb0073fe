// What the kinds of patch allow beyond the schemas that documents give for them.
import type { Content } from './media-types.js';
import type { JsonShape, Property } from './schemas.js';

export const isJsonPatch = ({ mediaType }: Content): boolean => /^application\/json-patch\+json/i.test(mediaType);
export const isMergePatch = ({ mediaType }: Content): boolean => /merge-patch\+json/i.test(mediaType);
const isPatch = ({ mediaType }: Content): boolean => /^[\w.-]+\/[\w.-]*patch\+(?:json|yaml)$/i.test(mediaType);

/** The types among which a PATCH has a choice, best first. It is empty if there is none. */
export function patchTypesOf(contents: readonly Content[]): Content[] {
  const offered = contents.filter((each) => isPatch(each) || /^application\/json\b(?![-+])/i.test(each.mediaType));
  const isYaml = ({ mediaType }: Content): number => Number(mediaType.endsWith('yaml'));
  return offered.length > 1 ? offered.toSorted((a, b) => isYaml(a) - isYaml(b)) : [];
}

const nullable = (shape: JsonShape): JsonShape => ({ ...shape, facts: { ...shape.facts, nullable: true } });

function withMembers(shape: JsonShape, change: (member: Property) => JsonShape): JsonShape {
  if (shape.kind !== 'object') return shape;
  let members: Property[] | undefined;
  return { ...shape, members: () => (members ??= shape.members().map((each) => ({ ...each, shape: change(each) }))) };
}

/** In a merge patch, null removes any member. Arrays are replaced as a whole, so it does not reach into them. */
export const clearable = (shape: JsonShape): JsonShape =>
  withMembers(shape, (member) => nullable(clearable(member.shape)));

/** The `value` of a JSON Patch may be anything, though many documents call it an object. */
export function jsonPatch(list: JsonShape): JsonShape {
  if (list.kind !== 'list') return list;
  const item = withMembers(list.item(), ({ id, shape }) => {
    const { name, description } = shape.facts;
    return id === 'value' ? { kind: 'whole', facts: { name, description, nullable: true, plainStrings: true } } : shape;
  });
  return { ...list, item: () => item };
}
