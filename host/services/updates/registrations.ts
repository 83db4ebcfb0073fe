import type { Config } from '../../config/config.js';
import type { Log } from '../../reporting/log.js';
import { whyUnavailable } from '../catalog/availability.js';
import type { Catalog } from '../catalog/catalog.js';
import { claimsOf, type EntrySet } from '../catalog/entry.js';
import type { RegistryMeans } from '../catalog/registered-descriptions.js';
import type { Usage } from '../contracts/usage.js';
import { breakageOf, refusesBreaking } from './callers.js';

interface Host {
  readonly catalog: Catalog;
  readonly usage: Usage;
  readonly log: Log;
  config(): Config;
}

/** What a running component registers goes live at once, so the rules for an update are applied to it there and then. */
export const judgeRegistration =
  (host: Host): RegistryMeans['whyNot'] =>
  (set, before, { bundle, component }) => {
    const config = host.config();
    const { teams } = config;
    const isHosts = set.file === undefined && component.runnable.shipped;
    const trespass = isHosts ? undefined : teams.whyNot(teams.ofService({ file: set.file, bundle }), claimsOf(set));
    if (trespass !== undefined || !before) return trespass;

    const { view } = host.catalog;
    const available = before.entries.filter((entry) => whyUnavailable(entry, view, config) === undefined);
    const ids = new Set(available.map(({ description }) => description.id));
    // One that the component itself marks as unavailable is no slip.
    for (const entry of set.entries.filter((each) => each.unavailable === undefined && ids.has(each.description.id))) {
      const reason = whyUnavailable(entry, view, config, false);
      if (reason !== undefined) return `It would make the service "${entry.description.id}" unavailable. ${reason}`;
    }
    const [was, is] = [before, set].map(({ entries }: EntrySet) => entries.map(({ description }) => description));
    const breakage = breakageOf(was ?? [], is ?? [], host.usage);
    if (breakage === undefined) return undefined;
    if (refusesBreaking({ kind: 'bundle', name: bundle }, config))
      return `It would break callers: ${breakage}. Delete the key first, or set bundles.${bundle}.breakingChanges to warn.`;
    host.log.warn(`What "${bundle}" has set for "${set.key}" breaks callers: ${breakage}.`, { bundle });
    return undefined;
  };
