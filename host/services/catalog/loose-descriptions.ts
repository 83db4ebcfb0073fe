import type { Artifact, IArtifactInstaller } from '../../../sdk/index.js';
import type { Log } from '../../framework/log.js';
import { lintDescription } from '../descriptions/lint.js';
import { readDescription, translationPatterns } from '../descriptions/read.js';
import { planOf } from '../plans.js';
import { GENERAL, type Entry } from './entry.js';

/** The description files that lie outside any bundle. */
export class LooseDescriptions implements IArtifactInstaller {
  readonly byLocation = new Map<string, Entry>();
  /** Advances with each change. */
  version = 0;

  constructor(
    private readonly log: Log,
    private readonly onChange: () => void,
  ) {}

  getPatterns(): string[] {
    return ['*.xml'];
  }

  getSiblingPatterns(name: string): string[] {
    return translationPatterns(name);
  }

  install({ location, bytes, siblings }: Artifact): void {
    const { description, warnings } = readDescription(bytes, { location, siblings });
    planOf(description);
    for (const { message } of [...warnings, ...lintDescription(description)]) this.log.warn(message);
    this.byLocation.set(location, { description, groupId: GENERAL, origin: location });
    this.changed();
  }

  uninstall(location: string): void {
    this.byLocation.delete(location);
    this.changed();
  }

  private changed(): void {
    this.version++;
    this.onChange();
  }
}
