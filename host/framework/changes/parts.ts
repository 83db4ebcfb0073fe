import type { Objection } from '../components/safe-updates.js';

/** A bundle by its name, or a loose file by its location. */
export interface Subject {
  readonly kind: 'bundle' | 'file';
  readonly name: string;
}

/** A subject as one text, for maps and sets. */
export type PartKey = `${Subject['kind']} ${string}`;

export const bundleKey = (name: string): PartKey => `bundle ${name}`;
export const fileKey = (location: string): PartKey => `file ${location}`;
export const keyOf = ({ kind, name }: Subject): PartKey => `${kind} ${name}`;

/** A bundle or loose file that is not live as it is on disk. */
export interface Part extends Subject {
  /**
   * `arriving`: it is being copied, removed or compiled. `starting`: it is being activated or installed.
   * `stuck`: it has failed or is held back, and the earlier version goes on.
   */
  readonly state: 'arriving' | 'starting' | 'ready' | 'stuck';
  /** What going live would do. A file that was written again as it was has no effect. */
  readonly effect: 'adds' | 'replaces' | 'removes' | 'none';
  /** Why it is stuck, if a plan found that out. Such a part may do better in another plan. */
  readonly objection?: Objection;
  /** For a file, the bundle of its installer. */
  readonly installer?: string;
  /** It owns a port or a lock that a successor may need, so it does not wait for what it has no tie to. */
  readonly stopsFirst?: boolean;
}

export type Parts = ReadonlyMap<PartKey, Part>;

export const describeSubject = ({ kind, name }: Subject): string => (kind === 'bundle' ? `the bundle "${name}"` : name);
