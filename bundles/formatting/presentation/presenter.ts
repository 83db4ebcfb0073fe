/** A value as it is shown, and as it is stored. */
export interface Presented {
  readonly display: string;
  readonly data: string;
}

/** Formats values that are not empty. Making one checks the settings, so a bad format fails whatever the value. */
export type Presenter = (value: string) => Presented;
