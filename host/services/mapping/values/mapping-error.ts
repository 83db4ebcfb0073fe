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
