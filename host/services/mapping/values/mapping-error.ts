/**
 * Why a mapping cannot be compiled or run. Whoever knows the mapping adds its file and line. The reason never quotes
 * a value, which may be a secret or the far side's.
 */
export class MappingError extends Error {
  constructor(
    readonly reason: string,
    /** What the mapping's author can do. Kept apart, so that another audience can be given other advice. */
    readonly remedy = '',
    /** The value itself is at fault, so a caller who gave it is to blame. */
    readonly blamesValue = false,
  ) {
    super(remedy === '' ? reason : `${reason} ${remedy}`);
  }
}

/** Cuts a far side's words at a space, since the part of a secret that a cut left behind could no longer be masked. */
export const shortened = (words: string, longest: number): string =>
  words.length <= longest ? words : `${words.slice(0, words.lastIndexOf(' ', longest) + 1)}…`;
