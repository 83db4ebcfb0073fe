import { ForbiddenError, type IUser } from '../../../sdk/index.js';
import { nameOfFile, type Teams } from '../../config/teams.js';
import type { Subject } from '../../reporting/problems.js';
import { assertAdmin, unauthenticated } from './rights.js';

/** What one user may see and change of the teams' bundles and files. Admins see all, with or without teams. */
export class TeamRights {
  private readonly joined: readonly string[];

  constructor(
    readonly user: IUser,
    readonly teams: Teams,
  ) {
    this.joined = teams.joinedBy(user);
  }

  /** Whether the user sees what belongs to `team`, or to none. */
  isWithin(team: string | undefined): boolean {
    return this.user.admin || (team !== undefined && this.joined.includes(team));
  }

  sees(subject: Subject): boolean {
    return this.isWithin(this.teams.of(subject));
  }

  /** Lets admins and the members of any team pass. */
  assertMember(toDeploy: boolean): void {
    const { user, teams } = this;
    if (user.anonymous && !user.admin) throw unauthenticated();
    if (toDeploy && !teams.areOn) {
      throw new ForbiddenError(
        'This host takes no deployments over HTTP, since its configuration has no "teams". Put the file in its watched folder, or ask its operator to set teams.',
      );
    }
    if (!teams.areOn) return assertAdmin(user);
    if (user.admin || this.joined.length > 0) return;
    throw new ForbiddenError(
      `This is for admins and the members of teams, and "${user.id}" is neither. An operator can add members under teams.`,
    );
  }

  /** A service that has gone is taken for that of the team which owns its id. */
  assertSeesService(id: string, entry: Parameters<Teams['ofService']>[0] | undefined): void {
    if (!this.isWithin(entry ? this.teams.ofService(entry) : this.teams.ownerOf(id))) throw this.notTheirs(id);
  }

  assertMayDeploy(subject: Subject): void {
    const name = subject.kind === 'file' ? nameOfFile(subject.name) : subject.name;
    if (!this.sees(subject)) throw this.notTheirs(name);
    if (this.teams.of(subject) !== undefined) return;
    throw new ForbiddenError(
      `No team owns the name "${name}", so it cannot be deployed over HTTP. Add it to a team's "owns" under teams.`,
    );
  }

  /** The same answer whether or not something has that name. */
  notTheirs(name: string): ForbiddenError {
    return new ForbiddenError(
      `"${name}" belongs to no team that "${this.user.id}" is in. An operator can change names and members under teams.`,
    );
  }
}
