import type { Framework, LooseFile } from '../../framework/index.js';
import type { Log } from '../../reporting/log.js';
import { madeOf } from '../catalog/readers.js';
import { adviceOnUnused } from '../catalog/unused-files.js';

/** Of the files that arrive together. A folder of exports must not fill the log. */
const MOST_LINES = 20;

/** Logs one line for each loose file that looks meant for the host, but is not used. */
export class UnusedLog {
  /** By location: the version that was looked at, and what was said of it. */
  private seen = new Map<string, { file: LooseFile; advice?: string }>();

  constructor(
    private readonly framework: Framework,
    private readonly log: Log,
  ) {}

  /** Call it while no file is being read. */
  async look(): Promise<void> {
    const before = this.seen;
    const seen = (this.seen = new Map(
      this.unused().map((file) => [file.location, { ...before.get(file.location), file }]),
    ));
    let count = 0;
    for (const [location, { file }] of seen) {
      if (before.get(location)?.file === file) continue;
      const advice = await adviceOnUnused(file.name, () => file.peek());
      // Another look may have begun meanwhile.
      const now = this.seen.get(location);
      if (now?.file !== file || now.advice === advice) continue;
      now.advice = advice;
      if (advice !== undefined && ++count <= MOST_LINES) this.log.warn(`${location} is not used: ${advice}`);
    }
    if (count > MOST_LINES)
      this.log.warn(`${count - MOST_LINES} more files that look meant for the host are not used.`);
  }

  /** Those of which nothing has been made or said, and that no other file needs. */
  private unused(): LooseFile[] {
    const { inventory, files } = this.framework;
    const idle = inventory.files.filter(({ location }) => {
      const reading = files.offered(location)?.reading;
      if (!reading?.made) return reading && reading.refusal === undefined && !files.live(location);
      const { sets = [] } = madeOf(reading);
      return (
        !reading.reader?.installed && sets.every((set) => !set.group && set.entries.length + set.problems.length === 0)
      );
    });
    if (idle.length === 0) return [];
    const needed = new Set<string>();
    for (const { location, folder } of inventory.files) {
      const { reading, content } = files.offered(location) ?? {};
      for (const referred of reading?.referred ?? []) needed.add(referred);
      for (const sibling of Object.keys(content?.siblings ?? {})) needed.add(`${folder}/${sibling}`);
    }
    return idle.filter(({ location }) => !needed.has(location));
  }
}
