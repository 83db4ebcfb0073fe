/** Why a file is refused, with the remedy. `line` is that of a CSV file, or the row of a sheet. */
export class TableMistake extends Error {
  constructor(
    reason: string,
    readonly line?: number,
  ) {
    super(reason);
  }
}

/** A user's text as a message quotes it. */
export const quoted = (text: string): string => JSON.stringify(text.length > 40 ? `${text.slice(0, 40)}…` : text);
