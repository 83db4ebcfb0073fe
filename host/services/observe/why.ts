import { ServiceError, type IUser } from '../../../sdk/index.js';
import type { Config } from '../../config/config.js';
import type { Diagnosis, Diagnostician, Framework } from '../../framework/index.js';
import { didYouMean } from '../../reporting/suggest.js';
import { whyUnavailable } from '../catalog/availability.js';
import type { Catalog } from '../catalog/catalog.js';
import { usesOf, type CatalogEntry } from '../catalog/entry.js';
import { originOfInstance, type CatalogView } from '../catalog/view.js';
import type { CallLog, FailedCall } from './call-log.js';

/** All that goes by one name, each as a tree down to the first cause. */
export interface Explanation {
  readonly name: string;
  readonly subjects: readonly Diagnosis[];
  /** For a service: its latest failed calls, newest first. */
  readonly failures: readonly FailedCall[];
}

interface Host {
  readonly config: () => Config;
  readonly framework: Framework;
  readonly catalog: Catalog;
  readonly callLog: CallLog;
}

function diagnoseService(
  entry: CatalogEntry,
  view: CatalogView,
  reason: string | undefined,
  diagnostician: Diagnostician,
  sources: readonly Diagnosis[],
): Diagnosis {
  const { id, transportId } = entry.description;
  const instance = view.transports.get(transportId);
  const idle = instance ? [] : diagnostician.idleProviders('IServiceTransport', entry.bundle);
  const absent =
    idle.length > 0 ? 'It may be one of these, which are not running.' : 'No installed bundle provides it.';
  const transport: Diagnosis = {
    kind: 'transport',
    name: transportId,
    state: instance ? 'active' : 'missing',
    detail: instance ? `From ${originOfInstance(instance)}.` : absent,
    causes: idle,
  };
  const unwired = entry.bundle !== undefined && !view.snapshot.bundles.get(entry.bundle)?.wiring;
  return {
    kind: 'service',
    name: id,
    state: reason === undefined ? 'available' : 'unavailable',
    detail: [`From ${entry.origin}.`, reason, entry.derivation?.misfit?.message].filter(Boolean).join(' '),
    causes: unwired && instance ? diagnostician.bundleNamed(entry.bundle ?? '') : [transport, ...sources],
  };
}

/** Explains the bundle, component, service or file called `name`. */
export async function explain(
  name: string,
  user: IUser,
  { framework, catalog, callLog, config }: Host,
  sees?: (bundle: string) => boolean,
): Promise<Explanation> {
  let lookUpFailure: unknown;
  const { entry, view } = await catalog.locate(name, { user, locale: 'en' }).catch((error: unknown) => {
    lookUpFailure = error;
    return { entry: undefined, view: catalog.viewOf(framework.leases.snapshot) };
  });
  const diagnostician = framework.diagnostician(sees);
  const files = [...framework.problems(), ...catalog.problems()]
    .filter(
      ({ location, subject }) =>
        [location, location.split(/[\\/]/).at(-1), subject].includes(name) || location === entry?.file,
    )
    .map(({ location, message }): Diagnosis => ({
      kind: 'file',
      name: location,
      state: 'problem',
      detail: message,
      causes: [],
    }));
  // Each service that is used is followed once, so that a circle ends.
  const followed = new Set([name]);
  const diagnose = (each: CatalogEntry): Diagnosis => {
    const unseen = each.coded ? [] : usesOf(each).filter((id) => followed.size < followed.add(id).size);
    const sources = unseen.map((id): Diagnosis => {
      if (!view.mayUse(each, id))
        return { kind: 'service', name: id, state: 'not granted', detail: 'It is outside the grant.', causes: [] };
      const source = view.source(id);
      return source
        ? diagnose(source)
        : { kind: 'service', name: id, state: 'missing', detail: 'No file or bundle lists it.', causes: [] };
    });
    return diagnoseService(each, view, whyUnavailable(each, view, config(), false), diagnostician, sources);
  };
  const subjects = [...diagnostician.named(name), ...(entry ? [diagnose(entry)] : []), ...files];
  if (subjects.length > 0) return { name, subjects, failures: await callLog.failuresOf(name) };
  if (lookUpFailure instanceof ServiceError) throw lookUpFailure;
  const remedy =
    didYouMean(name, [...diagnostician.names(), ...view.ids()]) ||
    ' "plugbay bundles" lists what is installed, and what could not be read.';
  throw new ServiceError('NOT_FOUND', `No bundle, component or service is called "${name}".${remedy}`);
}
