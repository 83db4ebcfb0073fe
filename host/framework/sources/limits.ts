import type { DeployPolicy } from './inventory.js';

export type Limits = Pick<DeployPolicy, 'maxBundleBytes' | 'maxBundleFiles'>;

/** The bundle may only be half copied, so this is reported only once it has stopped changing. */
export class IncompleteError extends Error {}

export function tooLarge({ maxBundleBytes }: Limits): Error {
  return new Error(`it holds more than ${maxBundleBytes} bytes. Make it smaller, or raise limits.maxBundleBytes.`);
}

/** Counts a bundle's files and bytes before they are read, and throws at the first one past a limit. */
export class Allowance {
  private files = 0;
  private bytes = 0;

  constructor(readonly limits: Limits) {}

  take(bytes: number): void {
    const { maxBundleFiles, maxBundleBytes } = this.limits;
    if (++this.files > maxBundleFiles) {
      throw new Error(`it holds more than ${maxBundleFiles} files. Leave some out, or raise limits.maxBundleFiles.`);
    }
    if ((this.bytes += bytes) > maxBundleBytes) throw tooLarge(this.limits);
  }
}
