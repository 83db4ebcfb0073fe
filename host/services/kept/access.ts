// Who may have a kept answer, by the rules and the catalog as they are now.
import { ForbiddenError, type IUser } from '../../../sdk/index.js';
import type { Config } from '../../config/config.js';
import { fronts, rightsOf, type Rights } from '../access/rights.js';
import type { Catalog } from '../catalog/catalog.js';
import type { Call } from '../invocation/call.js';
import type { CallRecord, KeptService } from './call-record.js';

export const keptService = ({ request, entry }: Call): KeptService => ({
  id: request.serviceId,
  groupId: entry?.groupId ?? '',
  adminOnly: entry?.description.adminOnly,
});

export class KeptAccess {
  constructor(
    private readonly catalog: Catalog,
    private readonly config: () => Config,
  ) {}

  rightsTo(service: KeptService, user: IUser): Rights {
    return rightsOf(user, this.#asItIs(service), this.config());
  }

  /** An answer holds what the services below gave, so it needs the right to each of them too. */
  assertMayHave({ service, nested = [] }: CallRecord, user: IUser): void {
    const mayCall = ([called, by]: (typeof nested)[number]): boolean =>
      this.rightsTo(called, user).invoke || fronts(this.config().service(by.id, this.#asItIs(by).groupId), called.id);
    if (nested.every(mayCall)) return;
    throw new ForbiddenError(
      `That call of "${service.id}" has been made, but its answer is withheld, since it used a service that "${user.id}" may no longer call. Ask an admin.`,
    );
  }

  /** A service that has gone counts as it was. */
  #asItIs({ groupId, ...description }: KeptService): Parameters<typeof rightsOf>[1] {
    const entry = this.catalog.view.get(description.id);
    return typeof entry === 'object' ? entry : { groupId, description };
  }
}
