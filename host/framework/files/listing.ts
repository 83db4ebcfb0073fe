// What the readings of a version mean for calls: which one they see, and why there is none.
import { isDeepStrictEqual } from 'node:util';
import { bundleKey, fileKey, type SubjectKey } from '../../reporting/problems.js';
import { placementIn, type Snapshot } from '../components/snapshot.js';
import type { FileVersion, Reading } from './file-version.js';
import type { Reader } from './reader.js';

export const subjectOf = ({ generation, location }: Pick<Reading, 'generation' | 'location'>): SubjectKey =>
  generation ? bundleKey(generation.manifest.name) : fileKey(location);

export const isSound = (reading: Reading | undefined): boolean =>
  reading?.made !== undefined && !reading.made.undecided;

export const isToBeRetried = (reading: Reading | undefined): boolean =>
  reading?.made?.undecided?.retryAfterMs !== undefined;

/** The far side that has answered for an edit has yet to say what the live version gives its callers. */
export const cannotBeComparedWith = (edit: Reading, { listed, reading }: Partial<FileVersion> = {}): boolean =>
  isToBeRetried(listed) && isToBeRetried(reading) && isDeepStrictEqual(reading?.connections, edit.connections);

/** The reading of a live version that calls are to see while `snapshot` runs. */
export function readingToList({ reading, listed }: FileVersion, { bundles }: Snapshot): Reading | undefined {
  const runs = (reader: Reader | undefined): boolean =>
    reader !== undefined && placementIn(bundles, reader.instance.recipe)?.instance === reader.instance;
  if (reading && runs(reading.reader)) {
    if (reading.refusal === undefined && !(isSound(listed) && isToBeRetried(reading))) return reading.made && reading;
    if (!isSound(listed)) return undefined;
  }
  // What a reader has made is plain data, and stays if its successor cannot do as well. An installer's goes with it.
  return runs(listed?.reader) || (reading?.reader && !listed?.reader?.installed) ? listed : undefined;
}

/** A file of a bundle that cannot be read by itself is no fault if another of them refers to it. */
export function refusalAmong(readings: readonly Reading[]): string | undefined {
  const referred = new Set(readings.flatMap((reading) => reading.referred));
  const refused = readings.filter(({ refusal }) => refusal !== undefined);
  return refused.find(({ location, generation }) => !generation || !referred.has(location))?.refusal;
}
