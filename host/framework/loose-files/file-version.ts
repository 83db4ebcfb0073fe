import type { Artifact } from '../../../sdk/index.js';

/** A loose file as an installer accepted it, with all that it takes to install it again. */
export interface FileVersion {
  readonly artifact: Artifact;
  /** The files that the installer asked for and got, by their paths from this file's folder. */
  readonly referred: ReadonlyMap<string, Uint8Array>;
}

type Files = Iterable<readonly [string, Uint8Array]>;

function sameFiles(a: Files, b: Files): boolean {
  const unmatched = new Map(a);
  for (const [name, bytes] of b) {
    const other = unmatched.get(name);
    if (other === undefined || Buffer.compare(other, bytes) !== 0) return false;
    unmatched.delete(name);
  }
  return unmatched.size === 0;
}

/** Whether two artifacts have the same bytes and siblings. */
export function sameContent(a: Artifact, b: Artifact): boolean {
  return Buffer.compare(a.bytes, b.bytes) === 0 && sameFiles(Object.entries(a.siblings), Object.entries(b.siblings));
}

export function sameVersion(a: FileVersion | undefined, b: FileVersion | undefined): boolean {
  return a === b || (!!a && !!b && sameContent(a.artifact, b.artifact) && sameFiles(a.referred, b.referred));
}

/** Every file of a version, by its path from the folder of the main one. */
export function filesOf({ artifact, referred }: FileVersion): Map<string, Uint8Array> {
  return new Map([...referred, ...Object.entries(artifact.siblings), [artifact.name, artifact.bytes]]);
}
