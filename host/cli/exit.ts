export const EXIT = { failed: 1, usage: 2, unreachable: 3 } as const;

/** Ends a command with one line and an exit code. */
export class CommandError extends Error {
  constructor(
    message: string,
    readonly exitCode: number = EXIT.failed,
  ) {
    super(message);
  }
}
