/** A version in either manifest form's notation. */
export interface Version {
  readonly text: string;
}

export interface VersionRange {
  readonly text: string;
  includes(version: Version): boolean;
}
