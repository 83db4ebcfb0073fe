/** One save is taken at once. Changes that keep coming look like a copy, which may pause between files. */
export const QUIET_AFTER_MANY_MS = 400;
/** Taking a bundle for a plain folder would stop it, and make loose files of its descriptions. */
export const QUIET_WITHOUT_MANIFEST_MS = 1500;
export const LONGEST_WAIT_MS = 30_000;

export interface Difference {
  /** Names the files that differ. */
  readonly changed?: string;
  /** The least time for which it must hold still. */
  readonly quietMs?: number;
}

/** Decides when a path that is changing has held still for long enough to be read. */
export class Settling {
  private readonly paths = new Map<string, { stamp: string; first: number; due: number }>();

  private readonly justSettled = new Map<string, { changed: string; at: number }>();

  constructor(private readonly lookAgain: (path: string, afterMs: number) => void) {}

  /** False while `path` has not shown `stamp` for long enough; it is then looked at again. */
  isSettled(path: string, stamp: string, { changed = '', quietMs = 0 }: Difference = {}): boolean {
    const now = performance.now();
    let state = this.paths.get(path);
    if (state?.stamp !== stamp) {
      // Other files changing right after an update are the rest of a slow copy.
      const last = this.justSettled.get(path);
      const keepsChanging =
        state !== undefined || (last && last.changed !== changed && now - last.at < QUIET_AFTER_MANY_MS);
      const quiet = Math.max(quietMs, keepsChanging ? QUIET_AFTER_MANY_MS : 0);
      const first = state?.first ?? now;
      this.paths.set(path, (state = { stamp, first, due: Math.min(now + quiet, first + LONGEST_WAIT_MS) }));
    }
    if (now < state.due) {
      this.lookAgain(path, state.due - now);
      return false;
    }
    this.paths.delete(path);
    for (const [other, { at }] of this.justSettled) if (now - at > QUIET_AFTER_MANY_MS) this.justSettled.delete(other);
    if (changed !== '') this.justSettled.set(path, { changed, at: now });
    return true;
  }

  get waiting(): string[] {
    return [...this.paths.keys()];
  }

  has(path: string): boolean {
    return this.paths.has(path);
  }

  cancel(path: string): void {
    this.paths.delete(path);
  }
}
