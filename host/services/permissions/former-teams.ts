// Removing a team, or one of its names, must not hand the whole host to what that team has left in the folder.
import type { Config } from '../../config/config.js';
import { nameOfFile } from '../../config/teams.js';
import type { Table } from '../../framework/index.js';
import type { Holders } from './holders.js';

const NOUN = 'name of a team';

/** Remembers the names of the bundles and loose files that were confined as a team's. */
export class FormerTeams {
  private noted: readonly unknown[] = [];

  constructor(private readonly holders: Holders) {}

  get areAny(): boolean {
    return this.holders.all(NOUN).size > 0;
  }

  /** The team that a name was confined with, if it is no team's now and the operator has not freed it. */
  of(name: string, { data, teams }: Config): string | undefined {
    const team = this.holders.of(NOUN, name)?.party;
    const isLeft = team !== undefined && teams.ofBundle(name) === undefined;
    return isLeft && (data.bundles[name]?.isolation ?? 'sandbox') === 'sandbox' ? team : undefined;
  }

  /** Takes note of what the folders hold under the configuration in force. */
  note({ selection, inventory }: Table, config: Config): void {
    const now = [selection, inventory, config];
    if (now.every((each, at) => each === this.noted[at]) || (!config.teams.areOn && !this.areAny)) return;
    this.noted = now;
    for (const name of [...selection.candidates.keys(), ...inventory.files.map((file) => nameOfFile(file.location))]) {
      const team = config.teams.ofBundle(name);
      if (team !== undefined && config.bundle(name).isolation === 'sandbox')
        this.holders.set(NOUN, name, { place: '', party: team });
      else if (this.of(name, config) === undefined) this.holders.set(NOUN, name, undefined);
    }
  }
}
