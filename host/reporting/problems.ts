/** Where something is written. */
export interface FilePosition {
  readonly file: string;
  readonly line?: number;
}

/** A position as messages show it: `file:line`, or the file alone. */
export function formatPosition({ file, line }: FilePosition): string {
  return line === undefined ? file : `${file}:${line}`;
}

/** An error in a file that somebody wrote. It reads `file:line: cause. Remedy.` */
export class SourceError extends Error {
  override readonly name = 'SourceError';

  constructor(
    readonly file: string,
    readonly line: number | undefined,
    readonly reason: string,
  ) {
    super(`${formatPosition({ file, line })}: ${reason}`);
  }
}

/** Something in a watched folder, or in the configuration, that is not in effect, and why. */
export interface Problem {
  readonly location: string;
  readonly message: string;
  /** It is a configuration that was rejected whole. */
  readonly rejected?: true;
  /** It is an edit that is sound by itself, and that a rule keeps from going live. */
  readonly heldBack?: true;
  /** It is an edit that would break callers, which an admin may approve. */
  readonly awaitsApproval?: true;
}

/** The message of whatever was thrown. Bundles can throw anything, even a value that cannot be made text. */
export function messageOf(thrown: unknown): string {
  try {
    const message = (thrown as { message?: unknown } | null | undefined)?.message;
    return typeof message === 'string' && message !== '' ? message : String(thrown);
  } catch {
    return 'a value that cannot be shown';
  }
}
