import type { FileRules } from '../../framework/index.js';
import { Hearings, type HearingMeans } from './hearings.js';
import { Programs, type ProgramMeans } from './programs.js';

/** What the host does for a file beyond reading it: it asks that file's far sides, and runs its commands. */
export class FarSides {
  private readonly hearings: Hearings;
  private readonly programs: Programs;

  constructor(private readonly means: HearingMeans & ProgramMeans) {
    this.hearings = new Hearings(means);
    this.programs = new Programs(means);
  }

  readonly said: FileRules['said'] = (question) => this.hearings.said(question);
  readonly program: FileRules['program'] = (...args) => this.programs.of(...args);

  askAgain(bundle: string, location: string): void {
    this.hearings.askAgain(
      ({ reader, version }) => reader.instance.bundle === bundle && version.file.location === location,
    );
  }

  /** A grant may have come, and a command may be confined or forbidden from now on. */
  reconfigured(): void {
    this.hearings.askAgain();
    this.programs.review();
    this.means.framework.files.readAgain(({ runsProgram }) => runsProgram === true);
  }

  /** Commands go on running until the calls in flight have ended. */
  async closeAround(endCalls: () => Promise<void>): Promise<void> {
    this.hearings.close();
    await endCalls();
    await this.programs.close();
  }
}
